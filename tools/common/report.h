/* A list of named facts, printed either as aligned lines for people or as one JSON object.
 * Each fact has a `key` for JSON and a `label` for people; with NULL for one, it is left out of that form. */
#ifndef COMMON_REPORT_H
#define COMMON_REPORT_H

#include <stdbool.h>
#include <stdint.h>

struct json_object;

struct report {
    bool is_json;
    struct json_object *object;
    bool incomplete; /* Memory ran short. */
};

struct report report_begin(bool json);

/* `bytes` may be untrusted: both forms show it as text_print does. */
void report_text(struct report *report, const char *key, const char *label, const char *bytes);
void report_count(struct report *report, const char *key, const char *label, uint64_t count);
void report_size(struct report *report, const char *key, const char *label, uint64_t bytes);
void report_flag(struct report *report, const char *key, const char *label, bool flag);

/* JSON has the seconds since 1970, and people see UTC. */
void report_date(struct report *report, const char *key, const char *label, int64_t seconds);

/* People see two decimals and then `unit`, such as " s" or "%". */
void report_real(struct report *report, const char *key, const char *label, double value, const char *unit);

/* Only for JSON: six significant digits, however small the value is. It must be finite. */
void report_figure(struct report *report, const char *key, double value);

/* Prints the JSON, if any, and frees the report. Returns an exit code. */
int report_end(struct report *report);

#endif
