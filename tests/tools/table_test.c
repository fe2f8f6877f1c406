/* mkfs.tephrafs with device tables. */
#include <stdio.h>

#include "tests/tools/samples.h"

#define BUILD MKFS_IMAGE "-f --all-root -d tree -D table "

static void set_up(void)
{
    scratch_enter();
    must_run("mkdir -p tree/dev tree/etc tree/usr/bin; cd tree; ln -s usr/bin bin; touch usr/bin/ping\n"
             "ln -s ping usr/bin/link; printf 'webmaster:x:5:5::/:\\nweb:x:33:33::/:\\n' >etc/passwd\n"
             "echo dialout:x:20: >etc/group");
}

TestSuite(table, .init = set_up, .fini = scratch_leave);

static void write_table(const char *text)
{
    FILE *file = fopen("table", "w");
    cr_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

/* The listing has each file's mode, owner, group, any device numbers, and name. */
static void must_make(const char *options, const char *directory, const char *listing)
{
    must_print(listing,
               BUILD "%s image; tephractl ls -lR image %s | sed 's/ -> .*//' |\n"
                     "awk '{ print $1, $3, $4, (/^[cb]/ ? $5 $6 \" \" : \"\") $NF }'",
               options, directory);
}

Test(table, every_way_of_typing_a_line_makes_the_same_nodes)
{
    static const char *const tables[] = {
        "/dev/null c 666 0 0 1 3 - - -\n/dev/pipe p 600 0 5 - - - - -\n",
        "# name\r\n\r\n/dev/null\tc\t666\t0\t0\t1\t3\t0\t0\t-\r\n  /dev/pipe\tp 0600 root 5 - - \r\n",
        "# name type\r/dev/null c 666 0 0 1 3 0 0 0\r/dev/pipe p 600 0 5\r",
        "\xEF\xBB\xBF/dev/null c 666 0 0 1 3  # the sink\n\t# comment\ndev//pipe p 600 0 5 - - - - -",
        "/dev/null c 020666 -1 -1 1 3 - - - - the sink\n/dev/pipe p 10600 0 5 - - - - - -\n",
        "/dev d 755 0 0 for nodes\n/dev/null c 666 0 0 1 3\n/dev/pipe p 600 0 5\n",
    };
    for (size_t i = 0; i < sizeof tables / sizeof *tables; i++) {
        write_table(tables[i]);
        must_make("", "dev", "crw-rw-rw- 0 0 1,3 null\nprw------- 0 5 pipe");
    }
}

Test(table, a_range_counts_names_from_start_and_minors_by_increment)
{
    write_table("/dev/mtd c 640 0 0 90 1 8 2 3\n/dev/sda b 660 0 6 4095 1048575 - - -\n");
    must_make("", "dev",
              "crw-r----- 0 0 90,5 mtd10\ncrw-r----- 0 0 90,1 mtd8\ncrw-r----- 0 0 90,3 mtd9\n"
              "brw-rw---- 0 6 4095,1048575 sda");
}

Test(table, lines_that_the_dialects_read_differently_need_one_chosen)
{
    write_table("/dev/ttyS c 600 0 0 4 64 0 1 1\n/dev/pipe p 600 0 0 0 0 0 1 2\n");
    must_exit(1, "table: line 1: /dev/ttyS: with a count of 1, OpenEmbedded adds a number", BUILD "image");
    must_make("--dialect buildroot", "dev",
              "prw------- 0 0 pipe0\nprw------- 0 0 pipe1\ncrw------- 0 0 4,64 ttyS");
    must_make("--dialect openembedded", "dev", "prw------- 0 0 pipe\ncrw------- 0 0 4,64 ttyS0");

    write_table("/dev/stamp f 640 1 2 - - - - -\n");
    must_exit(1, "table: line 1: /dev/stamp: no such file", BUILD "--dialect buildroot image");
    must_make("--dialect openembedded", "dev", "-rw-r----- 1 2 stamp");
}

Test(table, names_are_those_of_the_image_and_links_are_followed_within_it)
{
    write_table("/bin/link f 4750 web dialout - - - - -\n/bin/absent F 755 0 0 - - - - -\n");
    must_make("", "usr/bin", "lrwxrwxrwx 0 0 link\n-rwsr-x--- 33 20 ping");
}

Test(table, later_tables_change_what_earlier_ones_made)
{
    write_table("/usr r -1 7 8 - - - - -\n/usr/lib/deep d 700 9 9 - - - - -\n");
    must_run("printf '/usr/bin r 711 1 1\\n/usr/lib/deep d -1 2 2\\n' >second");
    must_make("", "usr",
              "drwxr-xr-x 7 8 bin\nlrwxrwxrwx 7 8 bin/link\n-rw-r--r-- 7 8 bin/ping\n"
              "drwxr-xr-x 0 0 lib\ndrwx------ 9 9 lib/deep");
    must_make("-D second", "usr",
              "drwx--x--x 1 1 bin\nlrwxrwxrwx 1 1 bin/link\n-rwx--x--x 1 1 bin/ping\n"
              "drwxr-xr-x 0 0 lib\ndrwx------ 2 2 lib/deep");
}

Test(table, a_line_takes_privileges_away_as_chown_does)
{
    must_run("cd tree/usr; touch bin/locked; chmod 6755 bin/ping; chmod 2644 bin/locked; chmod 2755 bin");
    write_table("/bin/ping F 6755 0 0\n|xattr cap_net_raw+ep\n/usr r -1 33 33 - - - - -\n");
    must_make("2>warnings", "usr",
              "drwxr-sr-x 33 33 bin\nlrwxrwxrwx 33 33 bin/link\n-rw-r-Sr-- 33 33 bin/locked\n-rwxr-xr-x 33 "
              "33 bin/ping");
    must_have_xattr("image", "usr/bin/ping", "security.capability", NULL);
    must_exit(0, "table: line 3: ping: its set-id bits are cleared", "cat warnings");
    must_exit(0, "table: line 3: ping: its capabilities are cleared", "cat warnings");

    write_table("/bin/ping f -1 1 1\n/bin/locked f 4711 1 1\n");
    must_make("2>warnings", "usr/bin", "lrwxrwxrwx 0 0 link\n-rws--x--x 1 1 locked\n-rwxr-xr-x 1 1 ping");
}

Test(table, an_owner_of_minus_one_stays)
{
    write_table("/usr r -1 7 8\n/bin/ping f 600 -1 9\n/usr/bin d 700 6 -1\n/usr/new d 711 -1 -1\n");
    must_make("", "usr",
              "drwx------ 6 8 bin\nlrwxrwxrwx 7 8 bin/link\n-rw------- 7 9 bin/ping\ndrwx--x--x 0 0 new");
}

Test(table, type_r_follows_a_last_link_only_when_told)
{
    write_table("/bin r 700 7 7\n");
    must_make("2>warnings", "usr/bin", "lrwxrwxrwx 0 0 link\n-rw-r--r-- 0 0 ping");
    must_exit(0, "only the symbolic link changes", "cat warnings");
    write_table("/bin/. r 700 7 7\n");
    must_make("", "usr/bin", "lrwxrwxrwx 7 7 link\n-rwx------ 7 7 ping");
}

Test(table, with_a_dialect_a_doubtful_line_does_what_makedevs_does_and_warns)
{
    write_table("/dev/a c 600 0 0 1 3 - - 4\n");
    must_make("--dialect buildroot 2>warnings", "dev", "crw------- 0 0 1,3 a");
    must_exit(0, "line 1: /dev/a: a count after a dash", "cat warnings");
    write_table("/dev/a c 600 0 0 1 3\n/dev/a c 666 0 5 1 4\n");
    must_make("--dialect openembedded 2>warnings", "dev", "crw-rw-rw- 0 5 1,3 a");
    must_exit(0, "line 2: /dev/a: it exists with other numbers", "cat warnings");
}

Test(table, capabilities_add_up)
{
    write_table("/bin/ping f 755 0 0 - - - - -\n|xattr cap_net_raw+ep\n  |xattr cap_syslog+eip\n"
                "/bin/absent F 755 0 0 - - - - -\n|xattr cap_chown+ep\n");
    must_run(BUILD "image");
    must_have_xattr("image", "usr/bin/ping", "security.capability",
                    "0100000200200000000000000400000004000000");
}

Test(table, a_bad_line_is_named_and_makes_no_image)
{
    static const struct {
        const char *line, *words;
    } cases[] = {
        {"/dev/a c 666", "expected 'path type"},
        {"/dev/a c 100666 0 0 1 3", "mode '100666'"},
        {"/dev/a c 666 -2 0 1 3", "user '-2'"},
        {"/dev/a x 666 0 0 1 3", "type 'x'"},
        {"/dev/a char 666 0 0 1 3", "type 'char'"},
        {"/dev/a c 668 0 0 1 3", "mode '668'"},
        {"/dev/a c -1 0 0 1 3", "mode '-1'"},
        {"/dev/a c 666 we 0 1 3", "user 'we'"},
        {"/dev/a c 666 0 4294967296 1 3", "group '4294967296'"},
        {"/dev/a c 666 0 0 - -", "needs a major and a minor"},
        {"/dev/a c 666 0 0 4096 3", "major '4096'"},
        {"/dev/a c 666 0 0 1 0x3", "minor '0x3'"},
        {"/dev/a c 666 0 0 1 3 0 1 4000000000", "count '4000000000'"},
        {"/dev/a c 666 0 0 1 3 - - 4", "the start must be a number"},
        {"/dev/a c 666 0 0 1 1048575 0 1 2", "minor number 1048576"},
        {"/dev/null c 666 0 0 1 5", "exists with the numbers 1, 3"},
        {"/dev/null d 755 0 0", "not of type d"},
        {"/dev/net/tun c 666 0 0 10 200", "its directory does not exist"},
        {"/opt r 755 0 0", "No such file"},
        {"|xattr cap_chown+ep", "must follow the line of a regular file"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        must_exit(
            1, cases[i].words,
            "printf '%%s\\r\\n' '/dev/null c 666 0 0 1 3' '' \"%s\" >table\n"
            "trap 'cat error; grep -q \"table: line 3: \" error && test ! -e image || exit 9' EXIT\n" BUILD
            "image 2>error",
            cases[i].line);
    }
    write_table("/bin/ping f 755 0 0\n|xattr cap_flying+ep\n");
    must_exit(1, "line 2: |xattr: 'cap_flying+ep' is not a capability", BUILD "image");
    must_exit(0, "table has no entries", ": >table; " BUILD "image");
    must_exit(1, "line 1: this is not plain text", "printf '/\\0d\\0' >table; " BUILD "image");
}
