from io import StringIO

from hydro_est.cli.progress import Progress


def follow(log):
    progress = Progress(shown := StringIO())
    for line in log.splitlines():
        progress.read(line)
    return progress, shown.getvalue()


def test_jobs_that_finish_out_of_order_keep_their_names():
    progress, shown = follow(
        "localrule fit:\n    jobid: 4\n    wildcards: study=a, model=case1\n"
        "localrule download_terrain_2:\n    jobid: 7\n"
        "Finished jobid: 7 (Rule: download_terrain_2)\n1 of 11 steps (9%) done\n"
        "Finished jobid: 4 (Rule: fit)\n2 of 11 steps (18%) done\n"
    )
    assert shown == "[ 1/10] download terrain\n[ 2/10] a: fit case1\n"
    assert not progress.all_done


def test_snakemakes_own_complaint_is_shown_without_its_preamble():
    progress, _ = follow("  Snakefile: x\nMissingRuleException:\nNo rule to produce y\n")
    assert progress.last_words() == "MissingRuleException:\nNo rule to produce y"
    progress, _ = follow("LockException:\nError: Directory cannot be locked. Please make sure\n")
    assert "--unlock" in progress.last_words()
