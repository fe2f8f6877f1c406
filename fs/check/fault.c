#include "fs/check/fault.h"

#include "fs/format/records.h"

enum subject { PLAIN, BLOCK, RECORD, RIGHT_VALUE };

static const struct {
    const char *text;
    enum subject subject;
    bool harmless;
} faults[] = {
    [FAULT_NODE] = {"holds a damaged node of the index", BLOCK, false},
    [FAULT_ACCOUNTS] = {"the volume's accounts do not match its index", PLAIN, true},
    [FAULT_LIVE_BYTES] = {"has a wrong count of live bytes", BLOCK, true},
    [FAULT_BLOCK_FLAGS] = {"is in use, and listed as free or bad", BLOCK, true},
    [FAULT_CHANGED_NODE] = {"has one changed byte in a node of the index", BLOCK, true},
    [FAULT_TABLE] = {"has a damaged header or table", BLOCK, true},
    [FAULT_FAILING_PAGE] = {"has a page in use that the ECC cannot correct", BLOCK, true},
    [FAULT_SHARED_BYTES] = {"holds records that overlap", BLOCK, true},
    [FAULT_CHANGED_RECORD] = {"has one changed byte", RECORD, true},
    [FAULT_GENERATION] = {"some records are of a later generation than the volume knows of", PLAIN, true},
    [FAULT_SNAPSHOT_NAME] = {"the name and time of a snapshot are lost", PLAIN, false},
    [FAULT_SNAPSHOT_IN_DOUBT] = {"this snapshot may have been deleted, and may not be whole", PLAIN, false},
    [FAULT_IN_SNAPSHOT] = {"is damaged", PLAIN, false},
    [FAULT_MENDED_IN_SNAPSHOT] = {"has one changed byte", PLAIN, true},
    [FAULT_PLAN] =
        {"the plan for the next mount may be lost, so nothing is rolled back; if there was an update, "
         "the tree from before it is kept as a snapshot",
         PLAIN, false},
    [FAULT_UNPRUNED] = {"records that no snapshot holds are not listed for deletion", PLAIN, true},
    [FAULT_DAMAGE_BEHIND] = {"an update that was never committed is damaged, so a repair undoes it", PLAIN,
                             true},
    [FAULT_DAMAGE_AHEAD] = {"the next mount is to go back to a damaged tree, so a repair goes back first",
                            PLAIN, false},
    [FAULT_NO_INODE] = {"its inode is lost, and with it the owner, mode and times", PLAIN, false},
    [FAULT_LOST_ENTRY] = {"a directory entry is lost", PLAIN, false},
    [FAULT_BAD_ENTRY] = {"the name is not allowed, taken already or filed wrongly", PLAIN, false},
    [FAULT_DANGLING_ENTRY] = {"names a file that is gone", PLAIN, false},
    [FAULT_ENTRY_TYPE] = {"its directory entry gives the wrong type", PLAIN, true},
    [FAULT_SECOND_NAME] = {"is a second name for a directory", PLAIN, false},
    [FAULT_NAME_OF_DAMAGED] = {"is damaged, and belongs in /lost+found", PLAIN, false},
    [FAULT_NAME_IN_DOUBT] = {"may have been deleted, and belongs in /lost+found", PLAIN, false},
    [FAULT_NAMELESS] = {"has no name, and belongs in /lost+found", PLAIN, false},
    [FAULT_LOOP] = {"lies within itself, and belongs in /lost+found", PLAIN, false},
    [FAULT_UNREADABLE] = {"cannot be read", RECORD, false},
    [FAULT_MALFORMED] = {"is malformed", RECORD, false},
    [FAULT_MISPLACED] = {"does not belong to such a file", RECORD, false},
    [FAULT_OVERLAP] = {"overlaps other data", RECORD, false},
    [FAULT_NO_TARGET] = {"the symbolic link has lost its target", PLAIN, false},
    [FAULT_PAST_SIZE] = {"data past its end is not listed for deletion", PLAIN, false},
    [FAULT_NO_ORPHAN_KEY] = {"has no links, and is not listed for deletion", PLAIN, true},
    [FAULT_ACL_MODE] = {"its ACL does not match its mode", PLAIN, false},
    [FAULT_ALLOCATED] = {"its count of allocated bytes", RIGHT_VALUE, false},
    [FAULT_PARENT] = {"its parent's inode number", RIGHT_VALUE, true},
    [FAULT_LINKS] = {"its link count", RIGHT_VALUE, true},
    [FAULT_OUT_OF_DATE] = {"a change to it may be lost", PLAIN, false},
    [FAULT_REBUILT] = {"its part of the index was lost, and is made again from the records", PLAIN, false},
};

bool fault_is_harmless(enum fault fault)
{
    return faults[fault].harmless;
}

static void describe_record(const struct key *key, const char *what, struct tephra_error *text)
{
    static const char *const kinds[] = {
        [KIND_INODE] = "its inode",         [KIND_XATTR] = "an extended attribute",
        [KIND_ENTRY] = "a directory entry", [KIND_TARGET] = "its target",
        [KIND_ORPHAN] = "an orphan key",
    };
    if (key->kind == KIND_DATA)
        error_describe(text, "the data that ends at byte %" PRIu64 " %s", key->offset, what);
    else
        error_describe(text, "%s %s", key->kind <= KIND_ORPHAN ? kinds[key->kind] : "a record", what);
}

void finding_describe(const struct finding *finding, struct tephra_error *text)
{
    const char *what = faults[finding->fault].text;
    switch (faults[finding->fault].subject) {
    case BLOCK:
        error_describe(text, "block %" PRIu64 " %s", finding->value, what);
        break;
    case RECORD:
        describe_record(&finding->key, what, text);
        break;
    case RIGHT_VALUE:
        error_describe(text, "%s should be %" PRIu64, what, finding->value);
        break;
    default:
        error_describe(text, "%s", what);
    }
}
