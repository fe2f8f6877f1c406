/* The anchor ring of fs/store/read/ring.c and write/ring_write.c, under any number of power cuts. README.md gives the
 * properties, the premises and the reasons why these few numbers can stand for all sequences. */

#ifndef RING
#define RING 2 /* Blocks of the ring. */
#endif
#ifndef POOL
#define POOL 2 /* Free blocks, which may stand in. */
#endif
#ifndef DEAD
#define DEAD 0 /* How many of the ring's blocks may come to fail every erase. */
#endif
#ifdef ONE_COPY
#define COPY 2 /* One program, and so one tear, covers both slots. */
#else
#define COPY 1
#endif
#define BLOCKS (RING + POOL)
#define NONE BLOCKS
#ifdef ONLY_LOSS
#define DEMAND(condition) given_up = given_up || !condition
#else
#define DEMAND(condition) assert(condition)
#endif
#define EACH(i, count) for (i : 0 .. count - 1)

/* An anchor is its key: twice its mount number, plus 1 if it names the later of two checkpoints. Mounts count
 * from that of `floor`, the anchor that a writer last relied on. All keys below that are STALE. */
#define STALE 0
#define MOUNT(key) ((key) / 2)
byte floor = 2;

typedef Block {
    byte key[4]; /* Of each pair of slots. */
    byte slots;  /* How many have been programmed... */
    bit torn;    /* ...and whether the last of those was cut. */
    bit erasing; /* An erase of it was cut. */
    bit dead;
    bit is_new;  /* It has the volume's first anchor. */
    /* The sequence of its first anchor, as a place among the ring's: 2, 4, 6 and so on. A stand-in has the
     * rank of the highest that its writer had seen. */
    byte rank;
    byte counter /* Its first anchor's. It is 0 except with NO_PREMISE, where the oldest stand-in matters. */
};
Block flash[BLOCKS];
byte deaths, cuts;
bit given_up; /* The run has broken the first property, and only the second is being checked. */

/* struct ring. A cut clears it. */
byte anchor, safe, newest, counter, sequence; /* `sequence` is the highest rank in sight. */
byte keep_rank[RING];
bit writable, needs_repeat, failing[RING];

/* Scratch, which is cleared so that it does not make states differ. */
byte shown[BLOCKS]; /* How many slots the block shows to this mount. */
byte key[BLOCKS];   /* Of the latest anchor that has been read in it. */
byte wanted; /* What the next anchor adds to the newest's key. */
byte to_erase, target, b, i, n;
bit headless[RING], examined[RING], proven, thorough, wins_ties, found_an_anchor, is_up_to_date;

/* ---- The flash ---- */

/* anchor_slot_read. A torn slot reads either way. A block whose erase was cut shows any number of its leading
 * slots, or only its last: it is then `headless`. The search treats a garbled slot there like a blank one. */
inline look(block) {
    if
    :: shown[block] = flash[block].slots
    :: flash[block].torn && !flash[block].erasing -> shown[block] = flash[block].slots - COPY
    :: flash[block].erasing && flash[block].slots > 0 ->
        shown[block] = 0;
        do
        :: shown[block] + 1 < flash[block].slots -> shown[block]++
        :: break
        od
    :: flash[block].erasing && flash[block].slots > 2 && block < RING ->
        shown[block] = flash[block].slots; headless[block] = 1
    fi
}

inline erase(block) {
    EACH(i, 4) { flash[block].key[i] = STALE };
    flash[block].slots = 0; flash[block].torn = 0; flash[block].erasing = 0;
    flash[block].rank = 0; flash[block].counter = 0
}

inline cut_erase(block) {
    flash[block].erasing = flash[block].slots > 1; flash[block].torn = flash[block].slots == 1
}

/* Closes the gaps between ranks. */
inline renumber() {
    EACH(i, RING) {
        EACH(b, BLOCKS) { key[b] = key[b] + 2 * (flash[i].rank > 0 && flash[i].rank <= flash[b].rank) };
        shown[0] = shown[0] + 2 * (flash[i].rank > 0 && flash[i].rank <= sequence)
    };
    sequence = shown[0]; shown[0] = 0;
    EACH(b, BLOCKS) { flash[b].rank = key[b]; key[b] = 0 };
    b = 0; i = 0
}

/* Forgets what can no longer matter. All the stale pairs in the middle of a block count as one. */
inline shorten(block, returned) {
    i = (flash[block].slots > 0 -> flash[block].key[(flash[block].slots - 1) / 2] : STALE);
    if
    :: i == STALE && block >= RING -> erase(block)
    :: i == STALE && block < RING && flash[block].slots > 3 -> flash[block].slots = 4; flash[block].torn = 0
    :: i != STALE && flash[block].slots > 3 && returned ->
        flash[block].slots = 6 - flash[block].slots % 2;
        flash[block].key[1] = flash[block].key[0]; flash[block].key[2] = i; flash[block].key[3] = STALE
    :: else
    fi
}

/* The writer is about to rely on `anchor`, so no mount may take a lower one from now on. If ring_write has
 * returned, every other checkpoint may be overwritten, so there must be no higher one either. */
inline rely(returned) {
    d_step {
        n = anchor - 2 - (returned -> 0 : anchor % 2);
        EACH(b, BLOCKS) {
            EACH(i, 4) {
                is_up_to_date = !returned || flash[b].key[i] <= anchor;
                DEMAND(is_up_to_date);
                flash[b].key[i] = (flash[b].key[i] < anchor -> STALE : flash[b].key[i] - n)
            };
            flash[b].counter = (returned -> 0 : flash[b].counter);
            shorten(b, returned)
        };
        anchor = anchor - n; floor = anchor; counter = (returned -> 0 : counter); n = 0;
        renumber();
        b = 0; i = 0; is_up_to_date = 0
    }
}

/* States that differ only by a turn of the ring, or by the order of the free blocks, are made the same. */
#define WEIGHT(x) (flash[x].key[0] * 64 + flash[x].slots * 4 + flash[x].torn * 2 + flash[x].erasing)
#define SWAP(field) n = flash[b].field; flash[b].field = flash[b - 1].field; flash[b - 1].field = n
inline reorder() {
    EACH(b, RING) { to_erase = (flash[b].rank > flash[to_erase].rank -> b : to_erase) };
    EACH(target, RING) {
        for (b : 1 .. BLOCKS - 1) {
            if
            :: b < RING && target < to_erase || b > RING && WEIGHT(b) < WEIGHT(b - 1) ->
                EACH(i, 4) { SWAP(key[i]) };
                SWAP(slots); SWAP(torn); SWAP(erasing); SWAP(dead); SWAP(is_new); SWAP(rank); SWAP(counter)
            :: else
            fi
        }
    }
}

/* ---- ring.c ---- */

#ifdef BY_SEQUENCE /* The counter in place of the checkpoint. */
#define ORDER(block) MOUNT(key[block])
#else
#define ORDER(block) key[block]
#endif
#ifdef NO_PREMISE
#define WINS_TIE(x, y) (flash[x].counter > flash[y].counter)
#define COUNT(value) counter = (value > counter -> value : counter)
#else
#define WINS_TIE(x, y) wins_ties
#define COUNT(value) skip
#endif
/* outranks */
#define LONE(block) (shown[block] == 1 && key[block] != STALE)
#define OUTRANKS(x, y) (y == NONE || ORDER(x) > ORDER(y) || ORDER(x) == ORDER(y) && \
    (LONE(x) != LONE(y) -> LONE(y) : (x < RING -> flash[x].rank > flash[y].rank : WINS_TIE(x, y))))

inline read_last_anchor(block) {
    key[block] = flash[block].key[(shown[block] - 1) / 2];
    newest = (OUTRANKS(block, newest) -> block : newest);
    COUNT(flash[block].counter + (shown[block] - 1) / 2);
    sequence = (flash[block].rank > sequence -> flash[block].rank : sequence)
}

/* probe_ring, examine_ring and note_keep_ranks. It leaves in `n` how many blocks show anchors. */
inline search_ring() {
    newest = NONE; safe = NONE;
    EACH(b, RING) { key[b] = flash[b].key[(headless[b] -> (shown[b] - 1) / 2 : 0)]; n = n + (shown[b] > 0) };
    do
    ::  b = NONE;
        EACH(i, RING) { b = (shown[i] > 0 && !examined[i] && OUTRANKS(i, b) -> i : b) };
        if
        :: b == NONE || proven -> break
        :: else
        fi;
        examined[b] = 1;
        read_last_anchor(b);
        safe = (shown[b] > 1 && OUTRANKS(b, safe) -> b : safe);
        proven = shown[b] > 2 && !headless[b]
    od;
    EACH(b, RING) {
        keep_rank[b] = examined[b] && (shown[b] > 1 || safe == NONE);
        EACH(i, RING) { keep_rank[b] = keep_rank[b] + (keep_rank[b] > 0 && !headless[b] && examined[i] && !OUTRANKS(i, b)) }
    }
}

/* ring_looks_whole. The last term is the second premise. */
#define LOOKS_WHOLE (safe != NONE && (n > 1 || flash[newest].is_new) && deaths == 0)

inline ring_find() {
    EACH(b, RING) { look(b) };
    b = 0;
    d_step { search_ring(); to_erase = (safe == NONE -> newest : safe) };
    if
    :: LOOKS_WHOLE
    :: thorough = 1; /* Any mount may come to this. probe_stand_in. */
        for (b : RING .. BLOCKS - 1) {
            look(b);
            if
            :: shown[b] > 0 -> wins_ties = 0; read_last_anchor(b)
            :: shown[b] > 0 && newest != NONE && flash[b].key[(shown[b] - 1) / 2] == key[newest] ->
                wins_ties = 1; read_last_anchor(b)
            :: else
            fi
        }
    fi;
    b = 0;
    d_step {
        EACH(b, BLOCKS) { printf("  block %d shows %d of %d slots\n", b, shown[b], flash[b].slots) };
        printf("mount takes block %d\n", newest);
        found_an_anchor = newest != NONE;
        assert(found_an_anchor);
        /* If a lone anchor's writer went on, overtaken.c has the mount turn thorough, and then refuse. */
        is_up_to_date = key[newest] > floor || key[newest] == floor && (shown[newest] > 1 || !thorough);
        DEMAND(is_up_to_date);

        /* take_result */
        anchor = key[newest]; safe = to_erase;
#ifndef NO_REPEAT
        needs_repeat = shown[newest] % 2 == 1 || shown[newest] == 2 && !flash[newest].is_new;
#endif
        newest = (newest < RING -> NONE : newest); /* Only a stand-in's place matters: it is not free. */
        EACH(b, BLOCKS) { shown[b] = 0; key[b] = 0 };
        EACH(b, RING) { headless[b] = 0; examined[b] = 0 };
        to_erase = 0; b = 0; i = 0; n = 0;
        proven = 0; thorough = 0; wins_ties = 0; found_an_anchor = 0; is_up_to_date = 0
    }
}

/* ---- ring_write.c ---- */

/* A new block's counter is above all that are in sight. Against the others it may fall anywhere. */
inline take_rank(block, value) {
    d_step {
        n = sequence;
        EACH(b, RING) { n = (flash[b].key[0] < value && flash[b].rank > n -> flash[b].rank : n) };
        b = 0
    };
    do
    :: d_step { i = 0; EACH(b, RING) { i = i || flash[b].rank == n + 2 && flash[b].key[0] == value }; b = 0 };
        if
        :: i -> n = n + 2
        :: break
        fi
    od;
    flash[block].rank = n + 1;
    d_step { sequence = n + 1; n = 0; renumber() }
}

inline write_pair(block, append, value) {
    printf("write %d to block %d, slot %d\n", value, block, append * flash[block].slots);
    if
    :: append
    :: else ->
        if
        :: cut_erase(block); goto cut
        :: d_step { erase(block); flash[block].is_new = 0; renumber() };
            if
            :: block < RING -> take_rank(block, value)
            :: else -> flash[block].rank = sequence
            fi
        fi
    fi;
    COUNT(counter + 1);
    flash[block].counter = (append -> flash[block].counter : counter);
    flash[block].key[flash[block].slots / 2] = value;
    if
    :: flash[block].slots = flash[block].slots + COPY; flash[block].torn = 1; goto cut
    :: flash[block].slots = flash[block].slots + 2; flash[block].torn = 1; goto cut
    :: flash[block].slots = flash[block].slots + 2
    fi;
    d_step {
        newest = block; safe = (block < RING -> block : safe); writable = 1;
        EACH(b, RING) { keep_rank[b] = b == block };
        b = 0; i = 0
    }
}

/* next_block. A mount may or may not have been told that a block is dead. */
inline next_block() {
    to_erase = NONE; n = safe;
    if
    :: safe == NONE -> select(n : 1 .. RING) /* The ring may have been turned. */
    :: else
    fi;
    EACH(i, RING) {
        b = (n + 1 + i) % RING;
        if
        :: failing[b] || to_erase != NONE && keep_rank[b] >= keep_rank[to_erase]
        :: else ->
            if
            :: to_erase = b
            :: flash[b].dead
            fi
        fi
    };
    n = 0
}

/* choose_stand_in. Wear decides where it starts to look, so any block may come first. */
#define MAY_SHOW_NO_PAIR(x) (flash[x].slots - flash[x].torn < 2 || flash[x].erasing)
inline choose_stand_in() {
    select(target : RING .. BLOCKS - 1);
    i = target != newest && MAY_SHOW_NO_PAIR(target);
#ifdef NO_PREMISE
    if /* All show both copies, and this is the oldest. */
    :: !i && target != newest ->
        i = 1;
        for (b : RING .. BLOCKS - 1) {
            i = i && (b == newest || flash[b].slots > 1 && flash[b].counter >= flash[target].counter)
        }
    :: else
    fi;
#endif
    if /* The first premise: a writer that finds no such block gets no further. */
    :: i
    :: else -> goto cut
    fi
}

#ifdef DIE_WHOLE
#define MAY_DIE(block) (!block.torn && !block.erasing)
#else
#define MAY_DIE(block) true
#endif

/* write_once, up to its last line. It leaves in `to_erase` where the anchor goes, or NONE to try again. */
inline find_room() {
    if
    :: writable -> to_erase = newest
    :: true -> /* A new mount, a full block, or ring_leave_block. */
        writable = 0;
        next_block();
#ifndef NO_STAND_INS
        if
        :: to_erase == NONE || keep_rank[to_erase] > 0 -> choose_stand_in(); write_pair(target, 0, anchor); target = 0
        :: else
        fi;
#endif
        writable = to_erase == NONE;
        if
        :: to_erase == NONE -> to_erase = newest; needs_repeat = 0
        :: to_erase != NONE && (flash[to_erase].dead || deaths < DEAD && MAY_DIE(flash[to_erase])) ->
            /* The erase will fail. */
            deaths = deaths + !flash[to_erase].dead; flash[to_erase].dead = 1; failing[to_erase] = 1; to_erase = NONE
        :: to_erase != NONE && !flash[to_erase].dead
        fi
    fi
}

inline ring_write() {
    do
    ::  find_room();
        if
        :: to_erase == NONE
        :: to_erase != NONE && needs_repeat -> write_pair(to_erase, writable, anchor); needs_repeat = 0
        :: else -> break
        fi
    od;
    b = 0;
#ifndef NO_REPEAT
    rely(0);
#endif
    write_pair(to_erase, writable, anchor + wanted);
    anchor = anchor + wanted; wanted = 0; to_erase = 0;
    rely(1);
    /* The log may now take any free block, and be cut while it erases that. */
    for (b : RING .. BLOCKS - 1) {
        if
        :: b != newest -> cut_erase(b)
        :: else
        fi
    };
    b = 0
}

/* ---- mount.c, opening.c and checkpoint.c ---- */

active proctype volume() {
    /* store_format */
    d_step { flash[0].key[0] = floor; flash[0].slots = 2; flash[0].rank = 2; flash[0].is_new = 1 };
mount:
    atomic { ring_find(); wanted = 2 }; /* close_old_log: the same checkpoint, in the next mount. */
write:
    atomic {
        if
        :: given_up -> goto end
        :: else
        fi;
        ring_write();
        if
        :: wanted = 1 /* checkpoint_write. An unmount is one of these, and then no more. */
        :: wanted = 2 /* opening_run again, after a block of the log has failed. */
        :: goto cut
        fi;
        goto write;
cut:
        printf("cut\n");
        d_step {
            anchor = 0; safe = 0; newest = 0; counter = 0; sequence = 0; writable = 0; needs_repeat = 0;
            EACH(b, RING) { keep_rank[b] = 0; failing[b] = 0 };
            to_erase = 0; reorder();
            wanted = 0; to_erase = 0; target = 0; b = 0; i = 0; n = 0
        };
#ifdef CUTS
        cuts++;
        if
        :: cuts > CUTS || given_up -> goto end
        :: else
        fi;
#endif
        goto mount
    };
end:
    skip
}
