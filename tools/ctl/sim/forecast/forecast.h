/* A forecast: what is asked, and what is found. */
#ifndef FORECAST_FORECAST_H
#define FORECAST_FORECAST_H

#include "tools/ctl/sim/forecast/gauge.h"

struct question {
    struct habits habits;
    double fill_percent;
    uint32_t endurance; /* 0 for the chip's own. */
    uint64_t time; /* Nanoseconds for it all. Half of them are for wearing the chip, whatever the rest has
                      taken. */
};

enum remedy_kind { REMEDY_NO_SYNCS, REMEDY_RARE_SYNCS, REMEDY_ONE_MOUNT, REMEDY_LESS_FILL, REMEDY_KINDS };

struct remedy {
    enum remedy_kind kind;
    double setting; /* The commit interval in seconds, or the fill. */
    double gain;    /* How many times as long the chip lasts. */
};

struct forecast {
    struct lifetime life; /* In runs. */
    bool was_worn_out;    /* Before the first run. */
    struct reading reading;
    uint32_t endurance;
    double fill;
    double runs_until_full; /* INFINITY unless the command keeps taking more space. */
    size_t runs_recorded, runs_shared;
    struct shares shares;                 /* Over `runs_shared` runs. */
    struct remedy remedies[REMEDY_KINDS]; /* Those that help, the best first. */
    size_t remedy_count;
};

/* Wears the chip that the sample began with, until about the deadline, by clock_system. Returns false after
 * complaining. Either way the caller frees the shares. */
bool forecast_make(struct forecast *forecast, const struct question *question, const char *chip,
                   const struct sample *sample, uint64_t deadline);

/* Returns an exit code. */
int forecast_print(const struct forecast *forecast, const struct question *question, bool json);

#endif
