#include "tools/common/contents/opening.h"

#include <errno.h>
#include <stdlib.h>

#include "hal/device.h"
#include "tools/common/memory.h"

static void close_view(struct driver *driver)
{
    struct dump_view *view = (struct dump_view *)driver;
    raw_file_close(&view->survey.file);
    view_free(view);
    free(view);
}

static int open_file(const char *name, struct tephra_device_options options, struct tephra_flash **flash,
                     struct contents *contents, struct tephra_error *error)
{
    static const struct driver_ops view_ops = {.close = close_view};
    struct raw_file file;
    int result = raw_file_open(&file, name, error);
    if (result < 0)
        return result;
    struct dump_view *view = must_have(malloc(sizeof *view));
    result = fail_if(error, contents_of_file(contents, &file, view));
    view->driver.ops = &view_ops;
    const bool is_plain =
        contents->kind == CONTENTS_VOLUME || (contents->kind == CONTENTS_UNFINISHED && options.overwrite);
    if (result == 0 && !is_plain && options.read_only && contents_can_be_read(contents))
        return device_of_view(&view->driver, flash, error);

    const struct tephra_geometry geometry = view->driver.flash.geometry;
    close_view(&view->driver);
    if (result < 0)
        return result;
    if (!is_plain)
        return fail(error, -EMEDIUMTYPE, "%s%s",
                    contents_can_be_read(contents) ? "it can only be read: " : "", contents->words.text);
    options.image_geometry = &geometry;
    return tephra_device_open(name, &options, flash, error);
}

int contents_open(const char *name, struct tephra_device_options options, struct tephra_flash **flash,
                  struct contents *contents, struct tephra_error *error)
{
    *contents = (struct contents){.kind = CONTENTS_VOLUME};
    if (names_a_raw_file(name))
        return open_file(name, options, flash, contents, error);
    return tephra_device_open(name, &options, flash, error);
}

static bool is_a_file(const struct tephra_flash *flash)
{
    return device_kind(flash) == DEVICE_IMAGE || device_kind(flash) == DEVICE_VIEW;
}

/* Of a device that shows no header, the library knows more: it may be unreadable, or of a later format. */
static bool is_misread(const struct contents *contents)
{
    return contents->kind != CONTENTS_VOLUME && contents->kind != CONTENTS_UNKNOWN;
}

int contents_admit_check(struct tephra_flash *flash, struct contents *contents, struct tephra_error *error)
{
    const int result = fail_if(error, contents_of_device(contents, flash));
    return result == 0 && is_misread(contents) ? fail(error, -EMEDIUMTYPE, "%s", contents->words.text)
                                               : result;
}

int contents_open_to_check(const char *name, bool read_only, struct tephra_flash **flash,
                           struct contents *contents, struct tephra_error *error)
{
    int result =
        contents_open(name, (struct tephra_device_options){.read_only = read_only}, flash, contents, error);
    if (result < 0 || is_a_file(*flash))
        return result;
    result = contents_admit_check(*flash, contents, error);
    if (result < 0)
        tephra_device_close(*flash);
    return result;
}

bool contents_explain(struct tephra_flash *flash, int result, struct tephra_error *error)
{
    struct contents contents;
    const bool says_more = (result == -EMEDIUMTYPE || result == -EUCLEAN || result == -EOPNOTSUPP) &&
                           !is_a_file(flash) && contents_of_device(&contents, flash) == 0 &&
                           is_misread(&contents);
    if (says_more)
        *error = contents.words;
    return says_more;
}
