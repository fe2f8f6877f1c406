#include "tests/forecast/answer.h"

#include <json-c/json.h>
#include <math.h>

static struct json_object *answer;

void answer_take(struct outcome outcome)
{
    json_object_put(answer);
    answer = json_tokener_parse(outcome.output);
    cr_assert_not_null(answer, "this is not JSON:\n%s", outcome.output);
}

static struct json_object *find(const char *member)
{
    struct json_object *value = NULL;
    return json_pointer_get(answer, member, &value) == 0 ? value : NULL;
}

bool answer_has(const char *member)
{
    return find(member) != NULL;
}

const char *answer_text(const char *member)
{
    cr_assert(answer_has(member), "no %s in %s", member, json_object_to_json_string(answer));
    return json_object_get_string(find(member));
}

double answer_number(const char *member)
{
    (void)answer_text(member);
    return json_object_get_double(find(member));
}

void expect_near(double value, double right, double percent)
{
    cr_assert(fabs(value - right) <= right * percent / 100, "%g is not within %g%% of %g, in %s", value,
              percent, right, json_object_to_json_string(answer));
}
