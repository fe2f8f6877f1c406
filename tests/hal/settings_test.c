#include "hal/settings.h"

#include "tests/hal/sim/emulator/bench.h"

Test(settings, values_are_read_and_defaults_kept)
{
    struct settings settings;
    cr_assert_eq(settings_parse("quad,speed=0x10,order=big,size=2K,verify=no", &settings, NULL), 0);
    bool quad = false, verify = true;
    uint32_t speed = 0, banks = 8;
    unsigned order = 0;
    uint64_t size = 0;
    cr_assert(settings_flag(&settings, "quad", &quad, NULL) == 0 && quad);
    cr_assert(settings_flag(&settings, "verify", &verify, NULL) == 0 && !verify);
    cr_assert(settings_number(&settings, "speed", 1, 16, &speed, NULL) == 0 && speed == 16);
    cr_assert(settings_number(&settings, "banks", 1, 4, &banks, NULL) == 0 && banks == 8);
    cr_assert(settings_choice(&settings, "order", "little,big", &order, NULL) == 0 && order == 1);
    cr_assert(settings_size(&settings, "size", &size, NULL) == 0 && size == 2048);

    struct tephra_error error;
    cr_assert_eq(settings_number(&settings, "speed", 1, 15, &speed, &error), -EINVAL);
    expect_words(error, "speed=0x10: expected a number from 1 to 15");
    cr_assert_eq(settings_choice(&settings, "order", "bi,bigger", &order, &error), -EINVAL);
    expect_words(error, "order=big: choose from bi,bigger");
    cr_assert_eq(settings_flag(&settings, "order", &quad, &error), -EINVAL);
    cr_assert_eq(settings_check(&settings, "quad,speed,order,size,verifying", &error), -EINVAL);
    expect_words(error, "unknown setting 'verify'");
}

Test(settings, a_malformed_list_is_refused)
{
    const char *const cases[][2] = {{"a,,b", "no name"},
                                    {"=1", "no name"},
                                    {"a=1,a=1", "given twice"},
                                    {"a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q", "more than 16"},
                                    {"a_name_of_just_thirty_two_bytes_", "too long"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct settings settings;
        struct tephra_error error;
        cr_assert_eq(settings_parse(cases[i][0], &settings, &error), -EINVAL);
        expect_words(error, cases[i][1]);
    }
}
