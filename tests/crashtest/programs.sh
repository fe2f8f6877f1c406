# Real programs, each with checks that it meets and checks that it does not. `run` describes `sound` and `unsound`.
# shellcheck shell=bash disable=SC2016,SC2034 # the commands are expanded when they run, and `run` reads $setup

# Two releases of 30 files, and a package of each.
for version in 1 2; do
    mkdir -p "$DATA/$version" "$DATA/package/DEBIAN" "$DATA/package/opt"
    for i in $(seq 30); do seq "$version" $((i * 60)) >"$DATA/$version/f$i"; done
    cp "$DATA/$version"/f{1,15,30} "$DATA/package/opt"
    printf '%s\n' 'Package: sample' "Version: $version" 'Architecture: all' 'Maintainer: none' 'Description: sample' \
        >"$DATA/package/DEBIAN/control"
    dpkg-deb --build --root-owner-group "$DATA/package" "$DATA/$version.deb" >/dev/null
done
(cd "$DATA" && md5sum -- [12]/* | sed 's| [12]/| |' >sums)
each_whole='test -e f1; ! md5sum f* | grep -vxFf $DATA/sums || fail a file is neither old nor new'
one_release='test "$(head -qn1 f* | sort -u | wc -l)" = 1 || fail two releases are mixed'

setup='cp -r $DATA/1 1; ln -s 1 live'
sound rsync-each-file 'rsync -r $DATA/2/ live/' "cd live; $each_whole"
unsound rsync-whole-tree 'rsync -r $DATA/2/ live/' "cd live; $one_release" 'survive: +rename 1/\.f1\..*mixed'
unsound rsync-in-place 'rsync -r --inplace $DATA/2/ live/' "cd live; $each_whole" 'neither old nor new'
sound rsync-then-switch 'rsync -r $DATA/2/ 2/; ln -s 2 next; mv -T next live' "cd live; $each_whole; $one_release"

export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
export GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@invalid,DATE='1700000000 +0000'}
setup='git init -q --template= .; cp $DATA/1/f[12] .; git add .; git commit -qm one; cp $DATA/2/f[12] .'
commit='git commit -qam two'
intact='git fsck --full --strict && git status || fail the repository is damaged'
durable='! grep -q saved || test "$(git rev-list --count HEAD)" = 2 || fail saved but lost'
sound git-commit "$commit" "$intact"
sound git-gc 'git gc -q' "$intact; git cat-file -e HEAD:f1"
sound git-commit-then-sync "$commit; sync .; echo saved" "$durable"
unsound git-commit-without-sync "$commit; echo saved" "$durable" 'saved but lost'
unsound git-next-commit "$commit" 'git commit -qam three --allow-empty' 'index\.lock.*File exists'

dpkg='dpkg --root=. --log=/dev/null --force-not-root --force-bad-path'
setup="mkdir -p var/lib/dpkg/info var/lib/dpkg/updates; : >var/lib/dpkg/status; $dpkg -i \$DATA/1.deb"
upgrade="$dpkg -i \$DATA/2.deb >/dev/null"
is_new="$dpkg -s sample | grep -c -e '^Version: 2' -e 'ok installed' | grep -qx 2 && cmp opt/f30 \$DATA/2/f30"
sound dpkg-can-be-repeated "$upgrade" "$upgrade && $is_new || fail it cannot recover"
sound dpkg-is-durable "$upgrade; echo saved" "! grep -q saved || { $is_new; } || fail saved but lost"
unsound dpkg-whole-package "$upgrade" "cd opt; rm -f ./*.dpkg-*; $one_release" 'survive: +rename opt/f1.dpkg-new.*mixed'

# Each transaction adds a row and counts it in another table. `.shell` prints at once, without sqlite3's buffer.
for i in 1 2 3; do
    echo "BEGIN; INSERT INTO item VALUES (printf('%.3000c', 'x')); UPDATE total SET n = n + 1; COMMIT;"
    echo ".shell echo $i"
done >"$DATA/transactions"
intact='test "$(sqlite3 db "PRAGMA integrity_check; SELECT count(*) - (SELECT n FROM total) FROM item" | xargs)" = "ok 0" ||
    fail the database is damaged'
durable="$intact"'; test "$(sqlite3 db "SELECT n FROM total")" -ge "$(wc -l)" || fail saved but lost'

# The verdicts are what SQLite documents: a commit is durable in WAL mode from FULL on. With a journal that is
# deleted it takes EXTRA, which syncs the deletion. In-order writes keep even OFF intact, if there is a journal.
for mode in delete wal off; do
    setup="sqlite3 db 'PRAGMA journal_mode=$mode; CREATE TABLE item (x); CREATE TABLE total AS SELECT 0 AS n'"
    for level in off normal full extra; do
        name=sqlite-$mode-$level
        work="sqlite3 -bail db '.output /dev/null' 'PRAGMA journal_mode=$mode; PRAGMA synchronous=$level' \".read \$DATA/transactions\""
        case $mode-$level in
        off-full) unsound "$name" "$work" "$intact" 'database is damaged' ;;
        off-*) ;;
        delete-extra | wal-full | wal-extra) sound "$name" "$work" "$durable" ;;
        *)
            sound "$name-intact" "$work" "$intact"
            unsound "$name-durable" "$work" "$durable" 'saved but lost'
            ;;
        esac
    done
done
