#include "tests/hal/drivers/slow_mtd.h"

#include "hal/drivers/mtd/mtd.h"

#include <signal.h>
#include <sys/ioctl.h>

static struct kernel enter(struct slow_mtd *mtd)
{
    (void)pthread_mutex_lock(&mtd->lock);
    return fake_linux_kernel(&mtd->fake.base);
}

static int leave(struct slow_mtd *mtd, int result)
{
    (void)pthread_mutex_unlock(&mtd->lock);
    return result;
}

static void delay_erase(struct slow_mtd *mtd)
{
    sigset_t blocked;
    (void)pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    mtd->other_thread_takes_signals |= !sigismember(&blocked, SIGTERM) || !sigismember(&blocked, SIGALRM);
    mtd->erases_begun++;
    mtd->erases_held++;
    while (mtd->holds_erases)
        (void)pthread_cond_wait(&mtd->changed, &mtd->lock);
    mtd->erases_held--;
}

static int slow_ioctl(void *context, int file, unsigned long request, void *argument)
{
    struct slow_mtd *mtd = context;
    const struct kernel kernel = enter(mtd);
    if (request == MEMERASE64 && !pthread_equal(pthread_self(), mtd->owner))
        delay_erase(mtd);
    return leave(mtd, kernel.ioctl(kernel.context, file, request, argument));
}

static int slow_pread(void *context, int file, void *data, uint32_t length, uint64_t offset)
{
    const struct kernel kernel = enter(context);
    return leave(context, kernel.pread(kernel.context, file, data, length, offset));
}

static int slow_pwrite(void *context, int file, const void *data, uint32_t length, uint64_t offset)
{
    const struct kernel kernel = enter(context);
    return leave(context, kernel.pwrite(kernel.context, file, data, length, offset));
}

void slow_mtd_open(struct slow_mtd *mtd, const char *chip)
{
    *mtd = (struct slow_mtd){.fake = fake_mtd_new(chip),
                             .owner = pthread_self(),
                             .lock = PTHREAD_MUTEX_INITIALIZER,
                             .changed = PTHREAD_COND_INITIALIZER};
    struct kernel kernel = fake_linux_kernel(&mtd->fake.base); /* Its context is `mtd` too. */
    kernel.ioctl = slow_ioctl;
    kernel.pread = slow_pread;
    kernel.pwrite = slow_pwrite;
    const struct driver_request request = {.clock = clock_system()};
    struct tephra_error error = {""};
    cr_assert_eq(mtd_open(&kernel, FAKE_MTD_NUMBER, &request, &mtd->driver, &error), 0, "%s", error.text);
    mtd->bench = mtd->fake.direct;
    mtd->bench.flash = &mtd->driver->flash;
}

void slow_mtd_close(struct slow_mtd *mtd)
{
    mtd->driver->ops->close(mtd->driver);
    cr_expect_eq(chip_violations(mtd->bench.chip), 0, "%s", chip_last_violation(mtd->bench.chip));
    chip_bench_close(&mtd->fake.direct);
}

void slow_mtd_hold_erases(struct slow_mtd *mtd, bool hold)
{
    (void)enter(mtd);
    mtd->holds_erases = hold;
    (void)pthread_cond_broadcast(&mtd->changed);
    (void)leave(mtd, 0);
}

bool slow_mtd_is_erasing(struct slow_mtd *mtd)
{
    (void)enter(mtd);
    return leave(mtd, mtd->erases_held > 0);
}

unsigned slow_mtd_erases_begun(struct slow_mtd *mtd)
{
    (void)enter(mtd);
    return (unsigned)leave(mtd, (int)mtd->erases_begun);
}
