#include "tools/common/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "tools/common/clock.h"

#define ERASE_LINE "\r\033[K"

enum { FIRST_DRAW_MS = 300, REDRAW_MS = 100, BAR_WIDTH = 30 };

struct progress progress_begin(const char *activity)
{
    return (struct progress){.activity = activity,
                             .on_terminal = isatty(STDERR_FILENO),
                             .next_draw_ms = monotonic_ms() + FIRST_DRAW_MS};
}

void progress_update(void *context, uint64_t done, uint64_t total)
{
    struct progress *progress = context;
    if (!progress->on_terminal || monotonic_ms() < progress->next_draw_ms)
        return;
    progress->next_draw_ms = monotonic_ms() + REDRAW_MS;
    progress->visible = true;

    double share = done < total ? (double)done / (double)total : 1;
    char bar[BAR_WIDTH + 1] = "";
    for (int i = 0; i < BAR_WIDTH; i++)
        bar[i] = i < (int)(share * BAR_WIDTH) ? '#' : '.';
    (void)fprintf(stderr, ERASE_LINE "%s [%s] %3d%%", progress->activity, bar, (int)(share * 100));
}

void progress_clear(struct progress *progress)
{
    if (progress->visible)
        (void)fputs(ERASE_LINE, stderr);
    progress->visible = false;
}
