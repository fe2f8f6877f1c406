/* tools/lint/check-includes, with the project's table of layers, on small trees of our own. */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "tests/support/run.h"

#define CHECK "\"$TEPHRA_SOURCE/tools/lint/check-includes\""

/* Starts an empty tree, and defines `i FILE HEADER`, which makes both and has the first include the second.
 */
#define TREE                                                                                                 \
    "rm -rf src tools fs hal ecc; mkdir src tools fs hal ecc\n"                                              \
    "i() { mkdir -p ${1%%/*} ${2%%/*}; touch $2; echo \"#include \\\"$2\\\"\" >>$1; }\n"

static void set_up(void)
{
    scratch_enter();
    cr_assert(getenv("TEPHRA_SOURCE"), "run these through `make check-lint`");
}

TestSuite(includes, .init = set_up, .fini = scratch_leave);

static void must_allow(const char *tree)
{
    must_print("", TREE "%s\n" CHECK, tree);
}

static void must_refuse(const char *tree, const char *words)
{
    must_exit(1, words, TREE "%s\n" CHECK, tree);
}

Test(includes, may_go_down_or_stay_in_a_layer)
{
    must_allow("i src/a.c tools/common/b.h; i tools/common/b.c hal/device.h; i hal/device.c hal/sim/c.h\n"
               "i fs/store/scan/d.c fs/store/e.h; i fs/store/e.c fs/store/write/f.h\n"
               "i fs/store/write/f.c fs/store/write/g.h; i fs/store/write/g.h fs/base/h.h");
}

Test(includes, may_not_go_up_or_to_another_program)
{
    must_refuse("i fs/format/a.c fs/store/media/b.h",
                "fs/format/a.c:1: includes fs/store/media/b.h, but fs/store/media/ is not below fs/format/");
    must_refuse("i fs/store/read/a.h fs/store/write/b.h", "is not below");
    must_refuse("i fs/store/write/a.c fs/store/store.h", "is not below");
    must_refuse("i hal/drivers/x/a.c hal/sim/b.h", "is not below");
    must_refuse("i hal/bus/a.c hal/sim/models/b.h", "is not below");
    must_refuse("i tools/mkfs/a.c tools/ctl/b.h", "is not below");
}

Test(includes, pass_a_wall_only_by_its_gates)
{
    must_allow(
        "i fs/posix/a.c fs/store/store.h; i fs/check/b.c fs/store/audit.h; i fs/check/b.c fs/store/scan.h\n"
        "i fs/base/c.c hal/error.h; i fs/base/c.c fs/tephra.h; i ecc/d.c hal/flash.h");
    must_refuse("i fs/posix/a.c fs/store/scan.h", "through the wall between fs/posix/ and fs/store/");
    must_refuse("i fs/check/a.c fs/store/index/tree.h", "through the wall");
    must_refuse("i fs/store/store.h fs/store/index/tree.h", "through the wall");
    must_refuse("i fs/store/audit.h fs/store/core.h", "through the wall");
    must_refuse("i fs/store/scan.h fs/store/core.h", "through the wall");
    must_refuse("i fs/mount.c fs/store/core.h", "through the wall");
    must_refuse("i fs/base/a.c hal/device.h", "through the wall");
    must_refuse("i hal/a.c fs/tephra.h", "through the wall");
}

Test(includes, in_fs_only_base_has_system_headers)
{
    must_allow("mkdir fs/base; echo '#include <string.h>' | tee fs/base/a.h fs/tephra.h >hal/b.c");
    must_refuse("mkdir fs/posix; echo '#include <string.h>' >fs/posix/a.c", "only fs/base/ includes system");
}

Test(includes, modules_may_not_form_a_cycle_of_any_length)
{
    must_allow(
        "i hal/a.c hal/a.h; i hal/a.c hal/b.h; i hal/a.c hal/c.h; i hal/b.c hal/d.h; i hal/c.h hal/d.h");
    must_refuse("i src/a.c src/b.h; i src/b.h src/a.h", "src/b.h:1 includes src/a");
    must_refuse("i ecc/a.c ecc/b.h; i ecc/b.c ecc/c.h; i ecc/c.c ecc/a.h", "ecc/a: is in a cycle of modules\n"
                                                                           "    ecc/a.c:1 includes ecc/b\n"
                                                                           "    ecc/b.c:1 includes ecc/c\n"
                                                                           "    ecc/c.c:1 includes ecc/a");
}

Test(includes, no_other_spelling_or_place_escapes_the_rules)
{
    must_refuse("touch src/b.h; echo '#include <src/b.h>' >hal/a.c", "is not below");
    must_refuse("touch src/b.h; echo '  #  include \"src/b.h\"' >hal/a.c", "is not below");
    must_refuse("touch src/b.h; echo '#include \"hal/../src/b.h\"' >hal/a.c", "no plain path");
    must_refuse("touch hal/b.h; echo '#include \"b.h\"' >hal/a.c", "no plain path");
    must_refuse("i src/a.c tests/b.h", "which is in no layer");
    must_refuse("mkdir tools/new; touch tools/new/a.c", "tools/new/a.c: is in no layer");
}
