#include "tools/common/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "hal/clock.h"

#define ERASE_LINE "\r\033[K"
#define FIRST_DRAW (300 * MILLISECOND)
#define REDRAW (100 * MILLISECOND)

enum { BAR_WIDTH = 30 };

static uint64_t now(void)
{
    const struct clock clock = clock_system();
    return clock_now(&clock);
}

struct progress progress_begin(const char *activity)
{
    return (struct progress){
        .activity = activity, .on_terminal = isatty(STDERR_FILENO), .next_draw = now() + FIRST_DRAW};
}

void progress_update(void *context, uint64_t done, uint64_t total)
{
    struct progress *progress = context;
    if (!progress->on_terminal || now() < progress->next_draw)
        return;
    progress->next_draw = now() + REDRAW;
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
