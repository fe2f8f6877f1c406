#include "tools/common/report.h"

#include <inttypes.h>
#include <json-c/json.h>
#include <stdlib.h>

#include "tools/common/program.h"
#include "tools/common/text.h"

enum { LABEL_WIDTH = 24 };

struct report report_begin(bool json)
{
    return (struct report){.is_json = json, .object = json ? json_object_new_object() : NULL};
}

/* Takes over `value`. */
static void add_member(struct report *report, const char *key, struct json_object *value)
{
    if (!key) {
        json_object_put(value);
    } else if (!report->object || !value || json_object_object_add(report->object, key, value) != 0) {
        json_object_put(value);
        report->incomplete = true;
    }
}

static void print_line(const char *label, const char *bytes)
{
    if (!label)
        return;
    printf("%-*s ", LABEL_WIDTH, label);
    text_print(stdout, bytes);
    putchar('\n');
}

void report_text(struct report *report, const char *key, const char *label, const char *bytes)
{
    if (!report->is_json) {
        print_line(label, bytes);
        return;
    }
    char *text = text_escape(bytes);
    add_member(report, key, text ? json_object_new_string(text) : NULL);
    free(text);
}

void report_count(struct report *report, const char *key, const char *label, uint64_t count)
{
    struct short_text digits;
    (void)snprintf(digits.text, sizeof digits.text, "%" PRIu64, count);
    if (report->is_json)
        add_member(report, key, json_object_new_uint64(count));
    else
        print_line(label, digits.text);
}

void report_size(struct report *report, const char *key, const char *label, uint64_t bytes)
{
    if (report->is_json)
        add_member(report, key, json_object_new_uint64(bytes));
    else
        print_line(label, size_text(bytes).text);
}

void report_flag(struct report *report, const char *key, const char *label, bool flag)
{
    if (report->is_json)
        add_member(report, key, json_object_new_boolean(flag));
    else
        print_line(label, flag ? "yes" : "no");
}

void report_date(struct report *report, const char *key, const char *label, int64_t seconds)
{
    if (report->is_json)
        add_member(report, key, json_object_new_int64(seconds));
    else
        print_line(label, date_text(seconds).text);
}

void report_real(struct report *report, const char *key, const char *label, double value, const char *unit)
{
    struct short_text digits;
    if (report->is_json) {
        (void)snprintf(digits.text, sizeof digits.text, "%.6f", value);
        add_member(report, key, json_object_new_double_s(value, digits.text));
    } else {
        (void)snprintf(digits.text, sizeof digits.text, "%.2f%s", value, unit);
        print_line(label, digits.text);
    }
}

void report_figure(struct report *report, const char *key, double value)
{
    struct short_text digits;
    (void)snprintf(digits.text, sizeof digits.text, "%.6g", value);
    if (report->is_json)
        add_member(report, key, json_object_new_double_s(value, digits.text));
}

int report_end(struct report *report)
{
    if (!report->is_json)
        return EXIT_SUCCESS;
    const int style = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE;
    const char *text = report->incomplete ? NULL : json_object_to_json_string_ext(report->object, style);
    if (text)
        puts(text);
    int status = text ? EXIT_SUCCESS : failure("out of memory");
    json_object_put(report->object);
    return status;
}
