#include "backend/store/replay.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "backend/store/playback.h"
#include "backend/util/text.h"

enum {
	TAIL_SIZE = 64 << 10,
	FIRST_SPACING = 1 << 20, /* bytes of the file between two bookmarks */
	MOST_BOOKMARKS = 128,
	BOOKMARK_BYTES = 16 << 20, /* of all together */
};

/* A place that was passed, with the site's state there. */
struct bookmark {
	struct buffer state;
	struct playback playback;
	uint64_t offset; /* of the next line */
	unsigned long line;
};

struct replay {
	struct site *site;
	char *path;
	struct capture_reader reader;
	struct record next;
	bool has_next, seekable;
	struct playback playback;
	struct list bookmarks;
	uint64_t spacing, bookmarked; /* the offset of the last bookmark */
	int64_t start, finish;
	int utc_offset;
	unsigned long reported; /* the last line in trouble, so that a rewind repeats none */
	replay_trouble *trouble;
	void *context;
};

static void report(struct replay *replay, bool damaged, struct error *err)
{
	if (replay->reader.line <= replay->reported)
		return;
	replay->reported = replay->reader.line;
	error_prefix(err, _("%s, line %lu"), replay->path, replay->reader.line);
	replay->trouble(replay->context, damaged, err->text);
}

static void report_skipped(struct replay *replay, const struct error *cause)
{
	struct error err;

	error_set(&err, ERR_FILE, _("damaged, and skipped: %s"), cause->text);
	report(replay, true, &err);
}

static void read_next(struct replay *replay)
{
	struct error err;
	enum capture_result result = capture_read(&replay->reader, &replay->next, &err);

	replay->has_next = result == CAPTURE_RECORD || result == CAPTURE_DAMAGED;
	if (result == CAPTURE_DAMAGED) {
		report_skipped(replay, &err);
		/* One line a call, however many are damaged. */
		record_free(&replay->next);
	} else if (result == CAPTURE_CUT || result == CAPTURE_FAILED) {
		report(replay, result == CAPTURE_FAILED, &err);
	}
}

static void bookmark_free(void *item)
{
	struct bookmark *bookmark = item;

	buffer_free(&bookmark->state);
	playback_free(&bookmark->playback);
	free(bookmark);
}

/* Every second one goes, so that memory does not grow with the file. */
static void thin_bookmarks(struct replay *replay)
{
	size_t bytes = 0;
	size_t kept = 0;

	LIST_EACH (&replay->bookmarks, struct bookmark, bookmark)
		bytes += bookmark->state.capacity;
	if (bytes <= BOOKMARK_BYTES && replay->bookmarks.count <= MOST_BOOKMARKS)
		return;
	LIST_EACH (&replay->bookmarks, struct bookmark, bookmark) {
		if (bookmark_at % 2)
			replay->bookmarks.items[kept++] = bookmark;
		else
			bookmark_free(bookmark);
	}
	replay->bookmarks.count = kept;
	replay->spacing *= 2;
}

static void copy_playback(struct playback *to, const struct playback *from)
{
	playback_free(to);
	*to = *from;
	to->links = (struct list){ 0 };
	for (size_t i = 0; i < from->links.count; i++)
		list_add(&to->links, from->links.items[i]);
}

static void add_bookmark(struct replay *replay)
{
	struct bookmark *bookmark = xcalloc(1, sizeof *bookmark);
	struct capture_writer writer = { .site = replay->site };

	capture_begin_now(&writer);
	bookmark->state = writer.out;
	writer.out = (struct buffer){ 0 };
	capture_writer_free(&writer);
	copy_playback(&bookmark->playback, &replay->playback);
	bookmark->offset = replay->bookmarked = replay->reader.offset;
	bookmark->line = replay->reader.line;
	list_add(&replay->bookmarks, bookmark);
	thin_bookmarks(replay);
}

static void play_next(struct replay *replay)
{
	struct error err;

	if (replay->next.json && !playback_apply(&replay->playback, &replay->next, &err))
		report_skipped(replay, &err);
	if (replay->spacing && replay->reader.offset >= replay->bookmarked + replay->spacing &&
	    replay->next.json && replay->next.type == RECORD_FRAME &&
	    capture_may_part(replay->site, NULL))
		add_bookmark(replay);
	read_next(replay);
}

static bool next_has_moment(const struct replay *replay)
{
	return replay->next.json && replay->next.type >= RECORD_STATE;
}

int64_t replay_next(const struct replay *replay)
{
	return replay->has_next ? playback_due(&replay->playback, &replay->next) : FOREVER;
}

bool replay_advance(struct replay *replay, int64_t position)
{
	struct site *site = replay->site;

	if (!replay->has_next) {
		if (!site->replay_ended) {
			site->replay_ended = true;
			site_notify(site, &(struct notice){ .type = NOTICE_END });
		}
		return false;
	}

	int64_t due = replay_next(replay);

	playback_approach(&replay->playback, MIN(due, position));
	if (replay->playback.position < due)
		return replay->playback.position < position;
	play_next(replay);
	return true;
}

/* Whoever replays only the newest file must not take it for the whole night. */
static void report_earlier_parts(struct replay *replay)
{
	struct error err;
	int part;

	if (!json_integer(json_get(replay->next.json, "part"), &part) || part < 2)
		return;
	error_set(&err, ERR_FILE,
		  _("this is part %d of a recording; to replay all of it, join the files with "
		    "cat, the highest number first"),
		  part);
	report(replay, false, &err);
}

void replay_prepare(struct replay *replay)
{
	report_earlier_parts(replay);
	while (replay->has_next && !next_has_moment(replay))
		play_next(replay);
	site_settle(replay->site);
}

static const char *foreign_cause(const char *line)
{
	if (text_starts(line, "\x1F\x8B") || text_starts(line, "PK\x03\x04"))
		return _("the file is compressed; unpack it first");
	if (text_starts(line, "\xFF\xFE") || text_starts(line, "\xFE\xFF"))
		return _("the file was saved as UTF-16; save it as UTF-8");
	return _("this is not the header of a capture; --record writes one");
}

static bool read_header(struct replay *replay, struct error *err)
{
	enum capture_result result = capture_read(&replay->reader, &replay->next, err);

	replay->has_next = result == CAPTURE_RECORD && replay->next.type == RECORD_HEADER;
	if (replay->has_next)
		return true;
	/* A header that is merely damaged keeps its own cause. */
	if (result != CAPTURE_FAILED &&
	    (result != CAPTURE_DAMAGED || !text_starts(replay->reader.text, CAPTURE_SIGNATURE)))
		error_set(err, ERR_FILE, "%s", foreign_cause(replay->reader.text));
	return fail_within(err, _("%s, line %lu"), replay->path, replay->reader.line);
}

/* The time of the last whole line, from the end of the file alone. */
static int64_t find_finish(FILE *file, bool *seekable)
{
	char *tail = xcalloc(1, TAIL_SIZE + 1);
	off_t size = fseeko(file, 0, SEEK_END) ? -1 : ftello(file);
	struct record record = { 0 };
	int64_t finish = 0;

	if (size > 0 && !fseeko(file, MAX(size - TAIL_SIZE, 0), SEEK_SET) &&
	    fread(tail, 1, TAIL_SIZE, file) > 0) {
		for (char *line; !finish && (line = strrchr(tail, '\n')); *line = '\0')
			if (capture_parse(line + 1, strlen(line + 1), &record, NULL) ==
			    CAPTURE_RECORD)
				finish = record.wall;
	}
	*seekable = !fseeko(file, 0, SEEK_SET);
	clearerr(file);
	record_free(&record);
	free(tail);
	return finish;
}

struct replay *replay_open(struct site *site, const char *path, replay_trouble *trouble,
			   void *context, struct error *err)
{
	FILE *file = disk_stream(path, err);

	if (!file)
		return NULL;

	struct replay *replay = xcalloc(1, sizeof *replay);

	replay->site = replay->playback.site = site;
	replay->path = xstrdup(path);
	replay->finish = find_finish(file, &replay->seekable);
	replay->reader.file = file;
	replay->trouble = trouble;
	replay->context = context;
	if (!read_header(replay, err)) {
		replay_close(replay);
		return NULL;
	}
	replay->start = replay->next.wall;
	if (!json_integer(json_get(replay->next.json, "utc_offset"), &replay->utc_offset) ||
	    llabs(replay->utc_offset) * SECOND >= DAY)
		replay->utc_offset = capture_utc_offset(replay->start);
	site->loop = loop_new_virtual(replay->start);
	site->replaying = true;
	return replay;
}

bool replay_may_rewind(const struct replay *replay, struct error *err)
{
	return replay->seekable ||
	       fail(err, ERR_FILE, _("Cannot go back in %s: %s"), replay->path, strerror(ESPIPE));
}

void replay_keep_bookmarks(struct replay *replay)
{
	replay->spacing = replay->seekable ? FIRST_SPACING : 0;
}

static void return_to(struct replay *replay, const struct bookmark *bookmark)
{
	for (const char *line = bookmark->state.data, *end; (end = strchr(line, '\n'));
	     line = end + 1)
		playback_line(&replay->playback, line, (size_t)(end - line), NULL);
	copy_playback(&replay->playback, &bookmark->playback);
	read_next(replay);
}

bool replay_rewind(struct replay *replay, int64_t position, struct error *err)
{
	const struct bookmark *nearest = NULL;

	LIST_EACH (&replay->bookmarks, const struct bookmark, bookmark)
		if (bookmark->playback.position < position)
			nearest = bookmark;
	replay->reader.offset = nearest ? nearest->offset : 0;
	replay->reader.line = nearest ? nearest->line : 0;
	if (fseeko(replay->reader.file, (off_t)replay->reader.offset, SEEK_SET))
		return fail(err, ERR_FILE, _("Cannot go back in %s: %s"), replay->path,
			    strerror(errno));
	playback_restart(&replay->playback);
	if (nearest)
		return_to(replay, nearest);
	return nearest || read_header(replay, err);
}

void replay_close(struct replay *replay)
{
	if (!replay)
		return;
	fclose(replay->reader.file);
	record_free(&replay->next);
	list_free(&replay->bookmarks, bookmark_free);
	playback_free(&replay->playback);
	free(replay->reader.text);
	free(replay->path);
	free(replay);
}

int64_t replay_position(const struct replay *replay)
{
	return replay->playback.position;
}

int64_t replay_start(const struct replay *replay)
{
	return replay->start;
}

int replay_utc_offset(const struct replay *replay)
{
	return replay->utc_offset;
}

int64_t replay_finish(const struct replay *replay)
{
	return replay->finish;
}
