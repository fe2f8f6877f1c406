# Ways of saving files, sound and not. `run` describes `sound` and `unsound`.
# shellcheck shell=bash disable=SC2016,SC2034 # the commands are expanded when they run, and `run` reads $setup

setup='seq 3000 >file'
write='seq 2 3001 >next'
whole='seq 3000 | cmp -s - file || seq 2 3001 | cmp -s - file || fail neither old nor new'
durable="$whole"'; ! grep -q saved || seq 2 3001 | cmp -s - file || fail saved but lost'

sound idiom-rename "$write; mv next file" "$whole"
sound idiom-rename-then-sync "$write; mv next file; sync file; echo saved" "$durable"
unsound idiom-rename-without-sync "$write; mv next file; echo saved" "$durable" 'saved but lost'
unsound idiom-sync-then-rename "$write; sync next; mv next file; echo saved" "$durable" \
    'lost: +rename next to file.*saved but lost'
unsound idiom-remove-then-rename "$write; rm file; mv next file" "$whole" 'survive: +unlink file'
unsound idiom-rewrite-in-place 'seq 2 3001 >file; sync file' "$whole" 'survive: +truncate file to 0'
unsound idiom-overwrite-in-one-write "$write; dd if=next of=file bs=64K conv=notrunc,fsync" "$whole" \
    'the first [0-9]+ bytes of: write [0-9]+ bytes at 0 of file'

setup='echo old >file'
durable='grep -q saved && old=none || old=old; grep -qx -e new -e $old file || fail saved but lost'
sound idiom-mmap-and-msync 'idioms store-and-msync say-saved' "$durable"
unsound idiom-mmap-alone 'idioms store say-saved' "$durable" 'lost: +write 4 bytes at 0 of file'
sound idiom-tmpfile-and-exchange 'idioms link-temporary exchange; sync .; echo saved; rm next' "$durable"

setup='mkdir 1; echo 1 | tee 1/key >1/certificate; ln -s 1 live'
agree='test -s live/key && cmp -s live/key live/certificate || fail they differ'
unsound idiom-two-files 'for f in key certificate; do echo 2 >next; sync next; mv next live/$f; sync live; done' \
    "$agree" 'survive: +rename next to 1/key.*until: +rename next to 1/certificate'
sound idiom-two-files-behind-a-link 'mkdir 2; echo 2 | tee 2/key >2/certificate; ln -s 2 next; mv -T next live' "$agree"

setup=': >log'
logged='test "$(wc -l <log)" -ge "$(wc -l)" || fail a line is missing'
sound idiom-log 'for i in 1 2 3 4; do echo $i >>log; sync log; echo $i; done' "$logged"
unsound idiom-log-told-early 'for i in 1 2 3 4; do echo $i >>log; echo $i; sync log; done' "$logged" 'line is missing'
