/* A surveyed file as read-only flash: the device that the volume lay on, with no spare bytes. What the file
 * lacks reads as erased. */
#ifndef CONTENTS_VIEW_H
#define CONTENTS_VIEW_H

#include "hal/driver.h"
#include "tools/common/contents/survey.h"

struct dump_view {
    struct driver driver;
    struct survey survey;
    uint32_t stored_blocks; /* How far into that device the file reaches, in the volume's blocks. */
    uint32_t volume_blocks; /* How far the volume does, as far as can be told. */
};

/* Errors as survey_make's. The file must outlive the view. */
int view_make(struct dump_view *view, const struct raw_file *file);
void view_free(struct dump_view *view);

/* Makes it reach to the end of the file, past the start of any other volume. */
void view_include_all(struct dump_view *view);

#endif
