/* Where a key may come from: a file, standard input, a terminal or the keyring. */
#include <errno.h>
#include <linux/keyctl.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/tools/keys.h"

#define FORMAT MKFS "-f --chip nor:size=1M,block=16K --encrypt "
#define FSCK "fsck.tephrafs chip "

KEYS_SUITE(key_source);

Test(key_source, the_same_bytes_open_a_volume_from_anywhere)
{
    must_run("echo 'open sesame' | " FORMAT CHEAPLY "--ask-passphrase chip; printf 'open sesame' >bare");
    must_exit(0, "clean", FSCK "--key-file bare");
    must_exit(0, "clean", FSCK "--key-file - <bare");
    must_exit(0, "clean", FSCK "--ask-passphrase <bare");
    must_print("rest", "printf 'open sesame\\nrest' | { " FSCK "--ask-passphrase >/dev/null; cat; }");
    must_exit(8, "newline at the end", "echo 'open sesame' | " FSCK "--key-file -");
}

Test(key_source, every_byte_of_a_file_counts)
{
    must_run("{ printf 'a\\n\\0'; head -c 4092 /dev/zero; } >start; { cat start; printf x; } >long\n" FORMAT
             "--key-file long chip");
    must_exit(0, "clean", "{ head -c 100 long; sleep 0.1; tail -c +101 long; } | " FSCK "--key-file -");
    must_exit(8, "key", FSCK "--key-file start");
}

Test(key_source, what_is_no_key_makes_no_volume)
{
    must_exit(1, "key is empty", FORMAT "--key-file /dev/null chip");
    must_exit(1, "key is empty", "echo | " FORMAT "--ask-passphrase chip");
    must_exit(1, "at most 4096 bytes", FORMAT "--key-file /dev/zero chip");
    must_exit(1, "at most 4096 bytes", FORMAT "--ask-passphrase chip </dev/zero");
    must_exit(1, "key file missing: No such file", FORMAT "--key-file missing chip");
    must_exit(1, "key file .: Is a directory", FORMAT "--key-file . chip");
    must_exit(1, "64 hex digits", "echo tephrafs-volume-key:12 | " FORMAT "--key-file - chip");
    must_exit(1, "cannot be a new key", "printf tephrafs-volume-key:%%064d 0 | " FORMAT "--key-file - chip");
    must_exit(2, "needs a key", FORMAT "chip");
    must_exit(2, "needs --encrypt", MKFS "--chip nor-4m " KEYED "chip");
    must_exit(2, "needs --encrypt", MKFS "--chip nor-4m " CHEAPLY "chip");
    must_exit(2, "one place", FORMAT KEYED "--ask-passphrase chip");
    must_exit(2, "is empty", FORMAT "--key-file '' chip");
    must_exit(2, "both come from standard input", FORMAT "--ask-passphrase -d - chip");
    must_exit(2, "power of two", FORMAT KEYED "--stretch-memory 3M chip");
    must_exit(2, "from 1 to 10", FORMAT KEYED "--stretch-passes 11 chip");
    must_run("test ! -e chip");
}

Test(key_source, info_tells_how_a_key_is_stretched)
{
#define STRETCHING                                                                                           \
    "tephractl info --json chip | jq -c '[.key_stretching, .key_stretch_passes, .key_stretch_memory]'"
    must_print("[\"none\",0,0]", FORMAT KEYED "chip;" STRETCHING);
    must_print("[\"argon2id\",2,16384]",
               FORMAT KEYED "--stretch-memory 16K --stretch-passes 2 chip;" STRETCHING);
    must_exit(0, "Argon2id, 2 passes over 16 KiB", "tephractl info chip");
    must_print("[\"argon2id\",3,67108864]", "printf %%040d 0 | " FORMAT "--ask-passphrase chip;" STRETCHING);
}

Test(key_source, the_keyring_gives_a_key)
{
    if (syscall(SYS_keyctl, KEYCTL_JOIN_SESSION_KEYRING, NULL) < 0)
        cr_skip_test("no keyring can be made: %s", strerror(errno));
    static const char secret[] = "thirty-two bytes, and one is a \n";
    cr_assert(syscall(SYS_add_key, "user", "test:flash", secret, strlen(secret), KEY_SPEC_SESSION_KEYRING) >
              0);
    must_run(FORMAT "--keyring test:flash chip");
    must_exit(0, "clean", FSCK "--keyring test:flash");
    must_exit(0, "clean", "printf '%s' | " FSCK "--key-file -", secret);
    must_exit(8, "has no key 'test:none'", FSCK "--keyring test:none");
}

struct dialogue {
    int status;
    char shown[1024];
    bool echoes; /* Afterwards. */
};

/* Runs a command on a terminal, and types the next answer whenever what it shows ends with a prompt. */
static struct dialogue converse(const char *command, const char *prompt_end, const char *const *answers)
{
    int terminal = -1;
    const pid_t child = forkpty(&terminal, NULL, NULL, NULL);
    cr_assert(child >= 0);
    if (child == 0) {
        (void)signal(SIGINT, SIG_DFL);
        _exit(execlp("sh", "sh", "-c", command, NULL));
    }
    struct dialogue dialogue = {0};
    size_t length = 0;
    for (ssize_t count;
         (count = read(terminal, dialogue.shown + length, sizeof dialogue.shown - 1 - length)) > 0;) {
        length += (size_t)count;
        if (*answers && length >= strlen(prompt_end) &&
            !strcmp(dialogue.shown + length - strlen(prompt_end), prompt_end)) {
            cr_assert(write(terminal, *answers, strlen(*answers)) > 0);
            answers++;
        }
    }
    struct termios settings = {0};
    cr_assert(waitpid(child, &dialogue.status, 0) == child && tcgetattr(terminal, &settings) == 0);
    dialogue.echoes = settings.c_lflag & ECHO;
    (void)close(terminal);
    return dialogue;
}

#define ASKING "exec " FORMAT CHEAPLY "--ask-passphrase chip"

Test(key_source, a_terminal_is_asked_twice_for_a_new_passphrase_and_shows_none)
{
    struct dialogue dialogue = converse(ASKING, ": ", (const char *const[]){"sesame\n", "sesamy\n", NULL});
    cr_assert(dialogue.status != 0 && strstr(dialogue.shown, "differ"), "%s", dialogue.shown);
    must_run("test ! -e chip");

    dialogue = converse(ASKING, ": ", (const char *const[]){"sesame\n", "sesame\n", NULL});
    cr_assert_str_eq(dialogue.shown, "New passphrase: \r\nThe same again: \r\n");
    cr_assert(dialogue.status == 0 && dialogue.echoes);

    dialogue = converse(FSCK "--ask-passphrase", "Passphrase: ", (const char *const[]){"sesame\n", NULL});
    cr_assert(dialogue.status == 0 && !strstr(dialogue.shown, "sesame"), "%s", dialogue.shown);
    dialogue = converse(FSCK "--key-file -", "", (const char *const[]){NULL});
    cr_assert(strstr(dialogue.shown, "would show the key"), "%s", dialogue.shown);
}

Test(key_source, an_interrupt_leaves_the_terminal_echoing)
{
    const struct dialogue dialogue = converse(ASKING, ": ", (const char *const[]){"ses\003", NULL});
    cr_assert(WIFSIGNALED(dialogue.status) && WTERMSIG(dialogue.status) == SIGINT && dialogue.echoes);
}

Test(key_source, erasing_asks_on_a_terminal)
{
    must_run(FORMAT KEYED "chip");
    cr_assert(converse("tephractl key erase chip", "go on.\r\n", (const char *const[]){"y\n", NULL}).status !=
              0);
    must_run(FSCK KEYED);
    cr_assert(
        converse("tephractl key erase chip", "go on.\r\n", (const char *const[]){"erase\n", NULL}).status ==
        0);
    must_exit(8, "key", FSCK KEYED);
}
