#include "tests/crash/faults/probes.h"

#include "tests/crash/faults/churn.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/faults/verdict.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Most damage strikes bytes that nothing needs. One such case in so many gets every probe all the same. */
enum { THOROUGH_ODDS = 16 };

struct probe {
    const struct specimen *specimen;
    const struct harm *harm;
    const struct model *synced;
    struct history silent; /* The states that need no report. */
    struct dice dice;

    /* What fsck -y makes of the damage. */
    struct losses unsaved;
    bool has_problems, index_is_damaged;
};

static void branch(const struct probe *probe, struct fixture *fixture, const char *doing)
{
    const struct fixture *origin = &probe->specimen->mirror.fixture;
    fixture_branch(fixture, origin, origin->chip);
    size_t used = strlen(fixture->circumstances);
    snprintf(fixture->circumstances + used, sizeof fixture->circumstances - used, ", then %s", doing);
    if (fixture->trial.trace)
        fprintf(stderr, "---- %s\n", doing);
}

static void branch_damaged(const struct probe *probe, struct fixture *fixture, const char *doing)
{
    branch(probe, fixture, doing);
    harm_do(probe->harm, fixture);
}

static bool needs_no_report(const struct probe *probe, const struct fixture *fixture)
{
    struct model found = {0};
    bool allowed = model_load(&found, fixture->fs, NULL) == 0 && history_allows(&probe->silent, &found);
    model_free(&found);
    return allowed;
}

static bool looks_like_a_cut(const struct probe *probe)
{
    return probe->silent.count > 1;
}

/* ---- A mount ---- */

static void demand_mount_reports(const struct probe *probe, const struct fixture *fixture)
{
    struct losses losses = losses_find(fixture, probe->synced, &probe->specimen->life);
    bool told = fixture->host.messages[TEPHRA_ERROR] + fixture->host.messages[TEPHRA_WARNING] > 0;
    if (!told && losses.count > 0 && !needs_no_report(probe, fixture))
        fixture_fail(fixture, "the mount says nothing, and %s (one of %zu losses)",
                     loss_describe(&losses.items[0]).text, losses.count);
    losses_free(&losses);
}

static void probe_mount(const struct probe *probe)
{
    struct fixture fixture;
    branch_damaged(probe, &fixture, "a mount");
    if (try_mount(&fixture))
        demand_mount_reports(probe, &fixture);
    fixture_finish(&fixture);
}

/* ---- fsck ---- */

/* A file that is gone with its name can only be told of by its directory. */
static bool directory_is_named(const struct probe *probe, const struct verdict *verdict,
                               const struct losses *losses, tephra_ino ino)
{
    for (size_t i = 0; i < probe->synced->count; i++) {
        const struct model_file *directory = probe->synced->files[i];
        for (size_t j = 0; j < directory->entries.count; j++)
            if (directory->entries.items[j].value == ino &&
                (verdict_names(verdict, &probe->specimen->life, directory->stat.ino) ||
                 losses_include(losses, &(struct loss){.ino = directory->stat.ino})))
                return true;
    }
    return false;
}

static bool is_reported(const struct probe *probe, const struct verdict *verdict, const struct losses *losses,
                        const struct loss *loss)
{
    const struct history *life = &probe->specimen->life;
    /* Each frame lists the inodes of the one before it, and of no earlier one. */
    if (verdict->about_volume && specimen_loses_several(probe->specimen, probe->harm->where))
        return true;
    if (verdict_names(verdict, life, loss->ino))
        return true;
    if (loss->place.directory)
        return verdict_names(verdict, life, loss->place.directory);
    return loss->kind == LOSS_GONE && directory_is_named(probe, verdict, losses, loss->ino);
}

/* `split` is a file whose write or punch may have survived in part, or 0. */
static const struct loss *first_unreported(const struct probe *probe, const struct verdict *verdict,
                                           const struct losses *losses, tephra_ino split)
{
    for (size_t i = 0; i < losses->count; i++) {
        const struct loss *loss = &losses->items[i];
        bool is_split = loss->ino == split && loss->kind == LOSS_CHANGED && !loss->place.directory;
        if (!is_split && !is_reported(probe, verdict, losses, loss))
            return loss;
    }
    return NULL;
}

/* Damage that passes for a cut may have struck older data too, which must still be reported. */
static bool reports_all_since_a_cut(const struct probe *probe, const struct verdict *verdict,
                                    const struct fixture *fixture)
{
    bool reported = false;
    for (size_t i = 0; !reported && i + 1 < probe->silent.count; i++) {
        struct losses losses = losses_find(fixture, &probe->silent.steps[i].after, &probe->specimen->life);
        const struct operation *next = &probe->silent.steps[i + 1].operation;
        const struct loss *loss = first_unreported(
            probe, verdict, &losses, next->kind == DO_WRITE || next->kind == DO_PUNCH ? next->ino : 0);
        if (loss && fixture->trial.trace)
            fprintf(stderr, "after a cut %zu calls earlier, of %zu losses: %s\n", probe->silent.count - 1 - i,
                    losses.count, loss_describe(loss).text);
        reported = !loss;
        losses_free(&losses);
    }
    return reported;
}

static struct losses demand_fsck_reports(const struct probe *probe, const struct verdict *verdict,
                                         const struct fixture *fixture, const struct model *found)
{
    if (model_matches(probe->synced, found, NULL))
        return (struct losses){0};
    struct losses losses = losses_find(fixture, probe->synced, &probe->specimen->life);
    if (history_allows(&probe->silent, found))
        return losses;
    const struct loss *loss = first_unreported(probe, verdict, &losses, 0);
    if (loss && !reports_all_since_a_cut(probe, verdict, fixture))
        fixture_fail(fixture, "fsck %s, and %s (one of %zu losses)",
                     verdict->totals.problems ? "does not name it" : "finds nothing",
                     loss_describe(loss).text, losses.count);
    require(fixture, verdict->totals.problems > 0, "fsck finds nothing, and the files have changed");
    return losses;
}

/* Repairs as the manual says to. A page that fsck may have been lucky with reads well from then on. */
static struct verdict repair_all(const struct probe *probe, struct fixture *fixture)
{
    struct verdict verdict = verdict_take(fixture, TEPHRA_REPAIR_ALL, false);
    if (verdict.result == -EMEDIUMTYPE) {
        verdict_free(&verdict);
        verdict = verdict_take(fixture, TEPHRA_REPAIR_ALL, true);
    }
    if (probe->harm->kind == HARM_UNSTEADY)
        fixture_inject(fixture, "none");
    require(fixture, verdict_is_good(&verdict), "fsck -y leaves the volume unrepaired: %s",
            verdict.error.text);
    return verdict;
}

/* An unsteady last frame that fsck took for a cut is there again for the mount, and fsck has settled nothing.
 */
static bool may_have_seen_less(const struct probe *probe, const struct verdict *verdict)
{
    return !harm_is_steady(probe->harm) && looks_like_a_cut(probe) && !verdict->wrote;
}

static struct losses judge_repair(const struct probe *probe, const struct verdict *verdict,
                                  struct fixture *fixture, bool thorough)
{
    if (may_have_seen_less(probe, verdict)) {
        require(fixture, try_mount(fixture), "a mount after fsck failed");
        demand_mount_reports(probe, fixture);
        return (struct losses){0};
    }
    struct model found = verdict_confirm(verdict, fixture);
    struct losses losses = demand_fsck_reports(probe, verdict, fixture, &found);
    if (thorough)
        demand_working_volume(fixture, &found);
    model_free(&found);
    return losses;
}

static void probe_repair(struct probe *probe, bool thorough)
{
    struct fixture fixture;
    branch_damaged(probe, &fixture, "fsck -y");
    struct verdict verdict = repair_all(probe, &fixture);
    probe->has_problems = verdict.totals.problems > 0;
    probe->index_is_damaged = verdict.about_index;
    probe->unsaved = judge_repair(probe, &verdict, &fixture, thorough || probe->has_problems);
    verdict_free(&verdict);
    fixture_finish(&fixture);
}

static void probe_safe_repair(const struct probe *probe)
{
    struct fixture fixture;
    branch_damaged(probe, &fixture, "fsck -p");
    struct verdict verdict = verdict_take(&fixture, TEPHRA_REPAIR_SAFE, false);
    if (probe->harm->kind == HARM_UNSTEADY)
        fixture_inject(&fixture, "none");
    if (verdict.wrote || verdict_is_good(&verdict))
        require(&fixture, try_mount(&fixture) && needs_no_report(probe, &fixture),
                "fsck -p %s, and files are lost", verdict.wrote ? "wrote" : "finds nothing");
    verdict_free(&verdict);
    fixture_finish(&fixture);
}

/* ---- A mount that writes, and fsck after it ---- */

static void probe_late_repair(struct probe *probe)
{
    struct fixture fixture;
    branch_damaged(probe, &fixture, "a mount that cleans every block, and fsck -y");
    if (try_mount(&fixture)) {
        (void)churn(&fixture, &probe->dice, 2);
        (void)try_unmount(&fixture);
    }
    struct verdict verdict = repair_all(probe, &fixture);
    struct losses losses = judge_repair(probe, &verdict, &fixture, false);
    bool is_comparable = harm_is_steady(probe->harm) && !looks_like_a_cut(probe);
    for (size_t i = 0; is_comparable && i < losses.count; i++)
        require(&fixture, losses_include(&probe->unsaved, &losses.items[i]),
                "%s, which fsck would have saved before the mount", loss_describe(&losses.items[i]).text);
    losses_free(&losses);
    verdict_free(&verdict);
    fixture_finish(&fixture);
}

/* ---- Unlinking ---- */

static int note_listed(void *context, const struct tephra_entry *entry)
{
    model_table_put(context, entry->name, entry->ino);
    return 0;
}

/* Unlinks each name of a damaged file, in both volumes. Returns false if an entry could not be listed: that
 * is left to fsck, and as it may name any of the files, so is their space. */
static bool unlink_struck(const struct probe *probe, struct fixture *damaged, struct fixture *sound,
                          const struct losses *losses)
{
    bool all_listed = true;
    for (size_t i = 0; i < probe->synced->count; i++) {
        const struct tephra_stat *directory = &probe->synced->files[i]->stat;
        struct model_table listed = {0};
        if (S_ISDIR(directory->mode))
            all_listed &= tephra_readdir(damaged->fs, directory->ino, 0, note_listed, &listed) == 0;
        for (size_t j = 0; j < listed.count; j++) {
            const struct model_item *entry = &listed.items[j];
            if (!losses_include(losses, &(struct loss){.ino = entry->value}) ||
                S_ISDIR(model_find(probe->synced, entry->value)->stat.mode))
                continue;
            int result = tephra_unlink(damaged->fs, directory->ino, entry->name);
            require(damaged, result == 0, "unlinking %.40s, the damaged inode %" PRIu64 ", gave: %s",
                    entry->name, entry->value, strerror(-result));
            require(sound, tephra_unlink(sound->fs, directory->ino, entry->name) == 0, "an unlink failed");
        }
        free(listed.items);
    }
    return all_listed;
}

static void probe_unlink(const struct probe *probe)
{
    struct fixture damaged, sound;
    branch_damaged(probe, &damaged, "unlinking what is damaged");
    if (!try_mount(&damaged) || fixture_info(&damaged).read_only) {
        fixture_finish(&damaged);
        return;
    }
    branch(probe, &sound, "unlinking the same from a sound copy");
    fixture_mount(&sound);
    struct losses losses = losses_find(&damaged, probe->synced, &probe->specimen->life);
    if (unlink_struck(probe, &damaged, &sound, &losses)) {
        fixture_sync(&damaged);
        fixture_idle(&damaged);
        fixture_idle(&sound);
        uint64_t used = fixture_info(&damaged).used, right = fixture_info(&sound).used;
        require(&damaged, used <= right, "%" PRIu64 " bytes of the unlinked files stay in use", used - right);
    }
    losses_free(&losses);
    fixture_finish(&sound);
    fixture_finish(&damaged);
}

void probe_damage(const struct specimen *specimen, const struct harm *harm, struct dice dice)
{
    struct probe probe = {.specimen = specimen,
                          .harm = harm,
                          .synced = &specimen->mirror.model,
                          .silent = specimen_silent_states(specimen, harm->where),
                          .dice = dice};
    bool thorough = dice_one_in(&probe.dice, THOROUGH_ODDS);
    probe_mount(&probe);
    probe_repair(&probe, thorough);
    if (thorough || probe.has_problems) {
        probe_safe_repair(&probe);
        if (thorough || dice_one_in(&probe.dice, 2))
            probe_late_repair(&probe);
    }
    if (probe.has_problems && !probe.index_is_damaged && harm_is_steady(harm) && !looks_like_a_cut(&probe))
        probe_unlink(&probe);
    losses_free(&probe.unsaved);
}
