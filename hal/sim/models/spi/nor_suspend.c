/* The erase suspend of the SPI NOR model. The cells have changed already, so only time is put aside. */
#include "hal/sim/models/spi/nor_internal.h"

#define SUSPEND_TIME (NOR_MODEL_SUSPEND_MICROSECONDS * MICROSECOND)

/* One that comes too late is ignored. */
int nor_model_suspend(struct nor_model *nor, const struct nor_model_request *request)
{
    (void)request;
    struct nor_model_erase *erase = &nor->state.erase;
    const uint64_t now = chip_now(nor->base.chip);
    if (!spi_model_is_busy(&nor->base))
        return 0;
    if (!erase->is_running)
        return chip_violation(nor->base.chip, "SPI NOR: a suspend of something other than an erase");
    if (now - erase->runs_since < NOR_MODEL_LEAST_RUN_MICROSECONDS * MICROSECOND)
        return chip_violation(nor->base.chip, "SPI NOR: a suspend so soon that the erase would never end");
    if (nor->base.busy_until <= now + SUSPEND_TIME)
        return 0;
    erase->is_running = false;
    erase->is_suspended = true;
    erase->time_left = nor->base.busy_until - now;
    erase->error = nor->state.error;
    nor->state.error = NOR_MODEL_NO_ERROR;
    spi_model_become_busy(&nor->base, SUSPEND_TIME);
    return 0;
}

/* One with nothing to resume is ignored. */
int nor_model_resume(struct nor_model *nor, const struct nor_model_request *request)
{
    (void)request;
    struct nor_model_erase *erase = &nor->state.erase;
    if (!erase->is_suspended)
        return 0;
    erase->is_running = true;
    erase->is_suspended = false;
    erase->runs_since = chip_now(nor->base.chip);
    if (erase->error)
        nor->state.error = erase->error;
    nor->state.flags_are_unread = nor->options.family == SPI_NOR_MODEL_MICRON;
    spi_model_become_busy(&nor->base, erase->time_left);
    return 0;
}

int nor_model_check_outside_erase(const struct nor_model *nor, const struct nor_model_request *request)
{
    const struct nor_model_erase *erase = &nor->state.erase;
    if (erase->is_suspended && request->address < (uint64_t)erase->start + erase->size &&
        erase->start < request->address + (uint64_t)request->message->length)
        return chip_violation(nor->base.chip, "SPI NOR: 0x%X is in the sector whose erase is suspended",
                              request->address);
    return 0;
}
