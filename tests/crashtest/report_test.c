/* What crashtest tells, and keeps. */
#include "tests/crashtest/crashtest.h"

MOUNT_SUITE(report);

/* States 1 to 3 fail, and state 5. */
#define TWO_RUNS                                                                                             \
    "--setup 'mkdir d' --run 'echo 1 >d/bad; ln -s bad d/link; mv d/bad good; echo done; ln good d/bad; rm " \
    "d/bad' "                                                                                                \
    "--check '! ls d/bad 2>/dev/null || { rm d/bad; sync .; exit 3; }' "

Test(report, neighbouring_failures_are_told_as_one_with_their_requests_and_output)
{
    must_exit(1,
              "FAILED: states 1 to 3\n"
              "  Last to survive:  create d/bad\n"
              "  First to be lost: write 2 bytes at 0 of d/bad\n"
              "  Fails until:      rename d/bad to good\n"
              "  --run may have printed:\n"
              "    | done\n"
              "  --check exited with 3:\n"
              "    | d/bad\n"
              "  To mount state 1: tephrafs kept/state-1.chip MOUNTPOINT\n\n"
              "FAILED: state 5\n",
              CRASHTEST TWO_RUNS "--keep kept");
    must_print("state-1.chip state-2.chip state-3.chip state-5.chip", "echo $(ls kept)");
    must_print("1", "fsck.tephrafs -n kept/state-2.chip >/dev/null; tephrafs kept/state-2.chip mnt; cat "
                    "mnt/d/bad; tephractl unmount mnt");
}

Test(report, json_and_junit_give_the_same_runs)
{
    must_exit(1, "", CRASHTEST TWO_RUNS "--json --junit xml >json");
    must_print(
        "[7,4,false,[1,3,3,\"create d/bad\",\"d/bad\\n\"],[5,5,3,\"link a file as d/bad\",\"d/bad\\n\"]]",
        "jq -c '[.states, .failures, .sampled, (.failing_runs[] | [.first, .last, .status, .survived, "
        ".output])]' json");
    must_print("5 2 states 1 to 3",
               "xmllint --xpath 'concat(//@tests, \" \", count(//failure), \" \", //failure/../@name)' xml");
}

Test(report, names_and_output_stay_text_in_every_form)
{
#define HOSTILE "--run 'n=$(printf \"<&\\033\\377\"); echo \"$n\"; :>\"$n\"' --check 'ls | { ! grep -a .; }' "
    must_exit(1, "create <&\\x1b\\xff\n", CRASHTEST HOSTILE "--junit xml >text || { cat text; false; }");
    must_run("tr -d '\\033\\377' <text | cmp - text");
    must_exit(0, "create <&\\x1b\\xff\n", "xmllint --xpath 'string(//failure)' xml");
    must_print("create <&\\x1b\\xff\n<&\\x1b\\xff\n",
               CRASHTEST HOSTILE "--json 2>/dev/null | jq -r '.failing_runs[0] | .survived, .output'");
}

Test(report, what_cannot_be_tested_exits_with_2_and_says_why)
{
    static const char *const cases[][2] = {
        {"--run true", "needs both"},
        {"--run true --check true extra", "put each CMD in quotes"},
        {"--run true --run false --check true", "given twice"},
        {"--run true --check true --jobs 0", "--jobs: '0'"},
        {"--run true --check true --timeout nan", "--timeout: 'nan'"},
        {"--run true --check true --chip none", "--chip"},
        {"--run true --check true --from absent", "absent: No such file"},
        {"--run true --check true --from /etc/passwd", "/etc/passwd"},
        {"--run true --check true --keep /etc/passwd", "--keep: /etc/passwd: Not a directory"},
        {"--run true --check true --junit absent/xml", "--junit: absent/xml"},
        {"--run true --check true -o nonsense", "'nonsense' is not known"},
        {"--setup 'exit 4' --run true --check true", "--setup failed, with status 4"},
        {"--run 'echo why >&2; exit 5' --check true --junit xml",
         "why\ntephractl: --run failed, with status 5"},
        {"--run 'seq 5000; echo why; false' --check true", "5000\nwhy\ntephractl: --run failed"},
        {"--run 'sleep 60' --run-timeout 0.1 --check true", "did not end"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        must_exit(2, cases[i][1], CRASHTEST_ANY_CHIP "%s", cases[i][0]);
    must_print("1", "xmllint --xpath 'count(//error)' xml");
    must_run(NOTHING_IS_LEFT);
}

Test(report, a_test_that_proves_nothing_is_pointed_out)
{
    must_exit(0, "--run changed nothing", CRASHTEST "--run true --check true");
    must_exit(0, "which --check does not read:\n    | saved\n",
              CRASHTEST "--run ':>a; echo saved >&2' --check '! grep saved'");
    must_exit(1, "may itself be wrong", CRASHTEST "--run :\\>a --check false");
}

Test(report, no_output_overwrites_the_chip_that_it_starts_from)
{
#define FROM_KEPT CRASHTEST_ANY_CHIP "--from kept/state-0.chip --run true --check false "
    must_exit(1, "", CRASHTEST "--run true --check false --keep kept");
    must_run("md5sum kept/* >sums");
    must_exit(2, "--keep could overwrite", FROM_KEPT "--keep ./kept");
    must_exit(2, "--junit would overwrite", FROM_KEPT "--junit ./kept/state-0.chip");
    must_exit(1, "tephrafs other/state-0.chip", FROM_KEPT "--keep other");
    must_run("md5sum -c sums");
}

Test(report, the_command_to_mount_a_state_can_be_pasted_whatever_the_directory_is_called)
{
    static const char *const names[] = {"it\\047s $x", "\\055x", "a\\\\b\\047\\033"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        must_run(CRASHTEST "--run true --check false --keep \"$(printf '%s')\" |"
                           "sed -n 's/.*: tephrafs \\(.*\\) MOUNTPOINT/tephractl info \\1/p' >pasted; test "
                           "-s pasted; bash pasted",
                 names[i]);
}
