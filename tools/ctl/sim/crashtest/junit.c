#include "tools/ctl/sim/crashtest/junit.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/ctl/sim/crashtest/account.h"

static FILE *begin(const char *path, size_t tests, size_t failures, size_t errors, double seconds)
{
    FILE *file = fopen(path, "we");
    if (!file) {
        complain("--junit: %s: %s", path, strerror(errno));
        return NULL;
    }
    (void)fprintf(
        file,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
        "<testsuite name=\"crashtest\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" time=\"%.3f\">\n",
        tests, failures, errors, seconds);
    return file;
}

static bool end(FILE *file, const char *path)
{
    (void)fputs("</testsuite>\n</testsuites>\n", file);
    const bool has_failed = ferror(file);
    if (fclose(file) == 0 && !has_failed)
        return true;
    complain("--junit: %s: %s", path, strerror(errno));
    return false;
}

bool junit_write_untested(const char *path)
{
    FILE *file = begin(path, 1, 0, 1, 0);
    if (file)
        (void)fputs(
            "<testcase classname=\"crashtest\" name=\"run\"><error message=\"could not test\"/></testcase>\n",
            file);
    return file && end(file, path);
}

/* Tells of a stretch, or with NULL gives the notes. The account has escaped all that XML cannot hold. */
static void put_account(FILE *file, const struct crashtest *test, const struct stretch *stretch)
{
    char *text = NULL;
    size_t size;
    FILE *stream = must_have(open_memstream(&text, &size));
    if (stretch)
        account_print_failure(stream, test, stretch);
    else
        account_print_notes(stream, test);
    (void)fclose(stream);
    for (const char *next = must_have(text); *next; next++)
        if (strchr("<>&", *next))
            (void)fprintf(file, "&#%d;", *next);
        else
            (void)fputc(*next, file);
    free(text);
}

bool junit_write_results(const char *path, const struct crashtest *test)
{
    size_t tests = 0, failures = 0;
    for (struct stretch stretch = {0}; verdicts_next_stretch(&test->verdicts, &stretch); tests++)
        failures += stretch.has_failed;
    FILE *file = begin(path, tests, failures, 0, test->seconds);
    if (!file)
        return false;
    for (struct stretch stretch = {0}; verdicts_next_stretch(&test->verdicts, &stretch);) {
        (void)fprintf(file, "<testcase classname=\"crashtest\" name=\"%s\">",
                      account_name(test, &stretch).text);
        if (stretch.has_failed) {
            (void)fputs("<failure message=\"the check failed\">", file);
            put_account(file, test, &stretch);
            (void)fputs("</failure>", file);
        }
        (void)fputs("</testcase>\n", file);
    }
    (void)fputs("<system-out>", file);
    put_account(file, test, NULL);
    (void)fputs("</system-out>\n", file);
    return end(file, path);
}
