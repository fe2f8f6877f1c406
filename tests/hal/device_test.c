/* Opening a device by name: refusals, windows, the lock, and plain images. */
#include "tests/hal/sim/emulator/bench.h"

#include "tests/support/conformance.h"
#include "tests/support/run.h"

#include <stdlib.h>
#include <unistd.h>

TestSuite(device, .init = scratch_enter, .fini = scratch_leave);

#define HEADER "a volume's block"

static const struct tephra_geometry nand = {
    .type = TEPHRA_NAND, .page_size = 512, .block_size = 4096, .block_count = 8};

static int recognise(const void *bytes, size_t length, struct tephra_geometry *geometry)
{
    if (length < strlen(HEADER) || memcmp(bytes, HEADER, strlen(HEADER)) != 0)
        return -EMEDIUMTYPE;
    *geometry = nand;
    return 0;
}

static const struct tephra_device_options writing = {.recognise = recognise};
static const struct tephra_device_options reading = {.recognise = recognise, .read_only = true};
static const struct tephra_device_options building = {.image_geometry = &nand};

static void create_chip(const char *path)
{
    struct chip_spec spec;
    cr_assert(chip_spec_parse(BENCH_MLC, &spec, NULL) == 0 && chip_create(path, &spec, NULL, NULL) == 0);
}

static struct chip_bench open_device(const char *name, const struct tephra_device_options *options)
{
    struct chip_bench bench;
    struct tephra_error error;
    cr_assert_eq(tephra_device_open(name, options, &bench.flash, &error), 0, "%s", error.text);
    bench.chip = device_chip(bench.flash);
    bench.page = bench.flash->geometry.page_size;
    return bench;
}

static void expect_refusal(const char *name, const struct tephra_device_options *options, int code,
                           const char *words)
{
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_eq(tephra_device_open(name, options, &flash, &error), code, "%s", name);
    expect_words(error, name);
    expect_words(error, words);
    cr_assert(code == -EBUSY || tephra_device_open(name, options, &flash, NULL) == code);
}

Test(device, what_is_no_device_is_named_and_left_alone)
{
    must_run("mkdir folder; mkfifo pipe; : > empty; seq 100000 > foreign; cksum empty foreign > sums");
    expect_refusal("", &writing, -ENOENT, "name is empty");
    expect_refusal("missing", &writing, -ENOENT, "No such file");
    expect_refusal("missing,nosync", &building, -ENOENT, "mkfs.tephrafs --chip");
    expect_refusal("folder", &writing, -EISDIR, "a directory");
    expect_refusal("pipe", &writing, -ENODEV, "not a regular file");
    expect_refusal("empty", &writing, -EMEDIUMTYPE, "the file is empty");
    expect_refusal("foreign", &writing, -EMEDIUMTYPE, "neither an emulated chip nor an image");
    expect_refusal("foreign", NULL, -EMEDIUMTYPE, "neither");
    expect_refusal("sim:foreign", &building, -EMEDIUMTYPE, "not an emulated chip");
    must_run("cksum empty foreign | cmp - sums; test ! -e missing");
    struct chip *chip;
    cr_assert_eq(device_watch("foreign", &chip, NULL), -EMEDIUMTYPE);
}

Test(device, a_very_long_name_leaves_room_for_the_cause)
{
    char name[5000] = "";
    memset(name, 'x', sizeof name - 1);
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_eq(tephra_device_open(name, NULL, &flash, &error), -ENAMETOOLONG);
    expect_words(error, "xxx: the name is too long");
}

Test(device, a_wrong_setting_is_named)
{
    create_chip("chip");
    expect_refusal("chip,nosynk", &writing, -EINVAL,
                   "unknown setting 'nosynk'; choose from offset,size,nosync");
    expect_refusal("chip,offset=lots", &writing, -EINVAL, "expected a size");
    expect_refusal("chip,offset=2K", &writing, -EINVAL, "multiples of the erase block, 32 KiB");
    expect_refusal("chip,size=33K", &writing, -EINVAL, "multiples of the erase block");
    expect_refusal("chip,size=0", &writing, -EINVAL, "size cannot be 0");
    expect_refusal("chip,offset=512K", &writing, -EINVAL, "past the end of the device, which has 512 KiB");
    expect_refusal("chip,offset=32K,size=512K", &writing, -EINVAL, "past the end");
    expect_refusal("chip,offset=32K,size=0xFFFFFFFFFFFF8000", &writing, -EINVAL, "past the end");
    expect_refusal("sim:chip", &writing, -EOPNOTSUPP, "no controller to simulate");
}

Test(device, hardware_is_not_sought_until_its_settings_are_right)
{
    expect_refusal("wbqspi:./missing", &writing, -EINVAL, "add ,offset=SIZE,size=SIZE");
    expect_refusal("wbqspi:./missing,size=1M", &writing, -EINVAL, "add ,offset=SIZE,size=SIZE");
    expect_refusal("spinor:./missing,sped=1", &writing, -EINVAL, "unknown setting 'sped'");
    cr_assert_null(device_path("spinor:./missing"));
}

Test(device, a_path_may_hold_commas)
{
    must_run("mkdir a,b");
    create_chip("a,b/c,d");
    struct chip_bench bench = open_device("a,b/c,d,size=64K,nosync", &writing);
    cr_assert(device_kind(bench.flash) == DEVICE_EMULATED && bench.flash->geometry.block_count == 2);
    tephra_device_close(bench.flash);
}

Test(device, the_settings_of_a_new_file_begin_at_the_first_that_reads_as_one)
{
    static const char *const names[][2] = {
        {"sim:a,b/new,nosync", "a,b/new"},
        {"new,v2.img", "new,v2.img"},
        {"old,b", "old,b"},
        {"new,b,size=4M,nosync", "new,b"},
        {"new,rev=2.img", "new,rev=2.img"},
        {"new,sise=4M", "new"},
        {"new,size=4M,nosynk", "new"},
        {"new,quad", "new,quad"},
        {"sim:new,b,quad", "new,b"},
        {"old,size=1,nosync", "old,size=1"},
        {",new", ",new"},
    };
    must_run("touch old old,size=1");
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        char *path = device_path(names[i][0]);
        cr_assert_str_eq(path, names[i][1]);
        free(path);
    }
}

Test(device, a_window_touches_nothing_outside_it)
{
    create_chip("chip");
    struct chip_bench bench = open_device("chip,offset=128K,size=0x28000", &writing);
    cr_assert_eq(bench.flash->geometry.block_count, 5);
    conformance_check(bench.flash);
    cr_assert(erase_block(&bench, 5) == -EINVAL && erase_block(&bench, UINT32_MAX) == -EINVAL);
    for (uint32_t block = 0; block < 16; block++) {
        bool used = block == 4 || block == 5 || block == 6 || block == 8;
        cr_assert_eq(chip_block_info(bench.chip, block).erase_count > 0, used, "block %u", block);
        cr_assert_eq(chip_block_info(bench.chip, block).marked, block == 6);
    }
    uint8_t raw[2048 + 64];
    cr_assert(device_read_raw(bench.flash, 2, 0, raw) == 0 && raw[2048] == 0);
    tephra_device_close(bench.flash);
}

/* Tries the lock by a modelled clock, and gives how long it waited. */
static int try_lock(bool read_only, bool exclusive, uint64_t *waited)
{
    struct chip *timekeeper;
    cr_assert_eq(chip_new(BENCH_NOR, NULL, &timekeeper, NULL), 0);
    struct driver_request request = {
        .target = "chip", .read_only = read_only, .clock = chip_clock(timekeeper)};
    int result = driver_lock(&request, "chip", exclusive, NULL);
    if (result == 0)
        close(request.lock);
    *waited = chip_now(timekeeper);
    chip_close(timekeeper);
    return result;
}

Test(device, readers_share_the_lock_and_a_writer_has_it_alone)
{
    create_chip("chip");
    uint64_t waited;
    struct chip_bench first = open_device("chip", &reading), second = open_device("chip", &reading);
    cr_assert(try_lock(false, false, &waited) == -EBUSY && waited == 5 * SECOND);
    cr_assert_eq(try_lock(true, true, &waited), -EBUSY);
    tephra_device_close(first.flash);
    tephra_device_close(second.flash);

    first = open_device("chip", &writing);
    cr_assert_eq(try_lock(true, false, &waited), -EBUSY);
    expect_refusal("chip,size=64K", &reading, -EBUSY, "busy: it is mounted");
    tephra_device_close(first.flash);
    cr_assert(try_lock(false, false, &waited) == 0 && waited == 0);
}

Test(device, an_open_waits_for_the_lock_to_be_released)
{
    create_chip("chip");
    must_run("exec 9< chip; flock 9; (sleep 0.2; : > released) > /dev/null 2>&1 &");
    struct chip_bench bench = open_device("chip", &writing);
    cr_assert_eq(access("released", F_OK), 0);
    tephra_device_close(bench.flash);
}

Test(device, plain_images_conform)
{
    const struct tephra_geometry nor = {
        .type = TEPHRA_NOR, .page_size = 1, .block_size = 65536, .block_count = 6};
    const struct tephra_geometry *geometries[] = {&nand, &nor};
    for (size_t i = 0; i < 2; i++) {
        must_run(": > image");
        struct tephra_device_options options = {.image_geometry = geometries[i]};
        struct chip_bench bench = open_device("image", &options);
        cr_assert(device_kind(bench.flash) == DEVICE_IMAGE && !bench.chip &&
                  device_spare_size(bench.flash) == 0);
        conformance_check(bench.flash);
        tephra_device_close(bench.flash);
        options.read_only = true;
        bench = open_device("image", &options);
        conformance_check_read_only(bench.flash);
        tephra_device_close(bench.flash);
    }
}

Test(device, an_image_grows_by_whole_blocks_as_it_is_programmed)
{
    must_run(": > image");
    struct chip_bench bench = open_device("image", &building);
    cr_assert(erase_block(&bench, 7) == 0 && look_at(&bench, 7, 7) == 'e');
    must_print("0", "stat -c %%s image");
    cr_assert_eq(program_pages(&bench, 2, 0, 1), 0);
    must_print("12288 0", "echo $(stat -c %%s image) $(head -c 8192 image | tr -d '\\377' | wc -c)");
    cr_assert(look_at(&bench, 2, 0) == 'c' && look_at(&bench, 2, 1) == 'e');
    cr_assert(program_pages(&bench, 2, 0, 1) == -EINVAL && program_pages(&bench, 8, 0, 1) == -EINVAL);
    cr_assert_eq(bench.flash->ops->program(bench.flash, 3, 0, "short", 5), -EINVAL);
    tephra_device_close(bench.flash);
}

Test(device, an_image_may_end_within_a_page)
{
    must_run("printf \"" HEADER "\" > image");
    struct chip_bench bench = open_device("image", &writing);
    cr_assert_arr_eq(&bench.flash->geometry, &nand, sizeof nand);
    cr_assert_eq(device_stored_bytes(bench.flash), strlen(HEADER));
    cr_assert_eq(program_pages(&bench, 0, 1, 1), 0);
    char bytes[7];
    cr_assert_eq(bench.flash->ops->read(bench.flash, 0, 11, bytes, sizeof bytes), 0);
    cr_assert_arr_eq(bytes, "block\xFF\xFF", sizeof bytes);
    tephra_device_close(bench.flash);
}

Test(device, an_image_is_recognised_by_any_block_that_lies_where_blocks_do)
{
    must_run("for at in 8192 8448 5M; do truncate -s $at $at; printf \"" HEADER "\" >> $at; done");
    tephra_device_close(open_device("8192", &reading).flash);
    tephra_device_close(open_device("5M", &reading).flash);
    expect_refusal("8448", &reading, -EMEDIUMTYPE, "neither");
}

Test(device, an_image_may_lie_at_any_offset_in_a_larger_file)
{
    must_run("{ printf bootloader; printf \"" HEADER
             "\"; head -c 16368 /dev/zero; printf kernel; } > firmware");
    struct chip_bench bench = open_device("firmware,offset=10,size=16K", &writing);
    cr_assert_eq(bench.flash->geometry.block_count, 4);
    conformance_check(bench.flash);
    tephra_device_close(bench.flash);
    must_print("bootloaderkernel16400", "head -c 10 firmware; tail -c 6 firmware; stat -c %%s firmware");
    expect_refusal("firmware,offset=1M", &building, -EINVAL, "past the end of the file");
    expect_refusal("firmware,size=5000", &building, -EINVAL, "multiple of the erase block, 4 KiB");
}
