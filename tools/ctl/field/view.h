/* A surveyed file as read-only flash. Its block n is the volume's block n, with no spare bytes, and what the
 * file lacks reads as erased. */
#ifndef FIELD_VIEW_H
#define FIELD_VIEW_H

#include "tools/ctl/field/survey.h"

struct view {
    struct tephra_flash flash;
    struct raw_file file;
    struct survey survey;
};

/* Returns 0, or complains and returns a negative errno value. */
int view_open(struct view *view, const char *name);
void view_close(struct view *view);

#endif
