/* Which times a black box holds, and loading its files. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/errand.h"
#include "backend/store/capture.h"
#include "backend/store/capture_text.h"
#include "backend/store/past_private.h"

enum {
	ID_WITHIN = 112 /* bytes from the start of a line */
};

/* It owns all that it holds, since it may outlive its task. */
struct job {
	char *folder;
	struct list segments;
	bool live, good;
	struct error err;

	struct segment segment;
	char *type; /* the start of the wanted lines of an index */
	struct list ids;
	bool narrow;
	struct buffer text;
	enum unpacked result;
};

static void job_free(void *data)
{
	struct job *job = data;

	list_free(&job->segments, free);
	list_free(&job->ids, free);
	buffer_free(&job->text);
	free(job->folder);
	free(job->type);
	free(job);
}

static struct job *job_new(const struct past *past)
{
	struct job *job = xcalloc(1, sizeof *job);

	job->folder = xstrdup(past->folder);
	return job;
}

bool past_cancelled(const struct past *past, struct error *err)
{
	return fail(err, ERR_FILE, _("Cannot read %s: %s"), past->folder, strerror(ECANCELED));
}

/* A writer that runs says so at least every so often, so a longer silence is none of its record. */
static void list_segments(void *data)
{
	struct job *job = data;

	job->good = segments_list(job->folder, &job->segments, &job->err);
	LIST_EACH (&job->segments, struct segment, segment) {
		if (segment->closed)
			continue;
		segment_find_end(job->folder, segment);
		int64_t silence = clock_wall() - segment->end;

		job->live = segment_at + 1 == job->segments.count && segments_locked(job->folder) &&
			    silence <= SEGMENT_MARK_EVERY + 3 * SECOND;
		segment->end += job->live ? MAX(silence, 0) : 0;
	}
}

bool past_refresh(struct past *past, struct error *err)
{
	static const struct errand listing = { list_segments, job_free, 0 };
	struct job *job = job_new(past);

	if (!errand_run(&listing, job))
		return past_cancelled(past, err);
	struct list earlier = past->segments;
	bool good = job->good || fail(err, ERR_FILE, "%s", job->err.text);

	past->segments = job->segments;
	past->live = job->live;
	job->segments = earlier;
	job_free(job);
	return good;
}

struct past *past_open(const char *folder, past_trouble *trouble, void *context, struct error *err)
{
	struct past *past = xcalloc(1, sizeof *past);

	*past = (struct past){ .folder = xstrdup(folder), .trouble = trouble, .context = context };
	if (past_refresh(past, err))
		return past;
	past_close(past);
	return NULL;
}

void past_close(struct past *past)
{
	if (!past)
		return;
	list_free(&past->segments, free);
	list_free(&past->named, free);
	free(past->folder);
	free(past);
}

bool past_range(const struct past *past, int64_t *first, int64_t *last)
{
	*first = past->segments.count ? FOREVER : 0;
	*last = 0;
	LIST_EACH (&past->segments, const struct segment, segment) {
		*first = MIN(*first, segment->start);
		*last = MAX(*last, segment->end);
	}
	return past->segments.count;
}

const struct segment *past_segment_at(const struct past *past, int64_t wall)
{
	for (size_t i = past->segments.count; i--;)
		if (segment_touches(past->segments.items[i], wall, wall))
			return past->segments.items[i];
	return NULL;
}

int64_t past_nearest(const struct past *past, int64_t wall, int direction)
{
	int64_t nearest = 0;

	if (past_segment_at(past, wall))
		return wall;
	LIST_EACH (&past->segments, const struct segment, segment) {
		int64_t edge = direction > 0 ? segment->start : segment->end;

		if ((edge - wall) * direction > 0 && (!nearest || (nearest - edge) * direction > 0))
			nearest = edge;
	}
	return nearest;
}

bool past_holds(const struct past *past, int64_t wall, struct error *err)
{
	int64_t first;
	int64_t last;

	if (past_segment_at(past, wall))
		return true;
	if (!past_range(past, &first, &last))
		return fail(
			err, ERR_USAGE,
			_("The black box holds nothing of this site yet. A console or a session records it"));
	if (wall < first || wall > last)
		return fail(err, ERR_USAGE,
			    _("%s is outside the black box, which reaches from %s to %s"),
			    clock_local(wall).text, clock_local(first).text,
			    clock_local(last).text);
	return fail(err, ERR_USAGE,
		    _("Nothing was recorded from %s to %s. The black box reaches from %s to %s"),
		    clock_local(past_nearest(past, wall, -1)).text,
		    clock_local(past_nearest(past, wall, 1)).text, clock_local(first).text,
		    clock_local(last).text);
}

void sieve_add_id(struct list *ids, const char *id)
{
	struct buffer quoted = { 0 };

	line_text(&quoted, id);
	list_add(ids, buffer_take(&quoted));
}

static bool opens_with(const char *line, size_t length, const char *start)
{
	return length >= strlen(start) && !memcmp(line, start, strlen(start));
}

/* A quote within a text is escaped, so the key cannot be mistaken; a payload or a row comes later.
 */
static bool has_wanted_id(const struct job *job, const char *line, size_t length)
{
	static const char key[] = ",\"id\":";
	const char *id = memmem(line, MIN(length, ID_WITHIN), key, strlen(key));

	if (!id || memchr(line + 1, '{', (size_t)(id - line)))
		return true;
	id += strlen(key);
	LIST_EACH (&job->ids, const char, wanted)
		if (opens_with(id, length - (size_t)(id - line), wanted))
			return true;
	return false;
}

static void sift(void *context, const char *line, size_t length)
{
	struct job *job = context;

	if (job->type && !opens_with(line, length, job->type) &&
	    !opens_with(line, length, "{\"type\":\"index\"") &&
	    !opens_with(line, length, "{\"type\":\"end\""))
		return;
	if (!job->narrow || has_wanted_id(job, line, length))
		buffer_add(&job->text, line, length);
}

static void unpack_once(struct job *job)
{
	char *path = (job->type ? segment_index_path : segment_path)(job->folder, &job->segment);

	job->result = segment_unpack(path, sift, job);
	free(path);
}

/* Since it was listed, a segment may have been closed, which renames it, or dropped. */
static void unpack(void *data)
{
	struct job *job = data;

	job->good = true;
	unpack_once(job);
	if (job->result != UNPACKED_MISSING)
		return;
	job->good = false;
	segments_list(job->folder, &job->segments, NULL);
	LIST_EACH (&job->segments, const struct segment, segment) {
		if (segment->number != job->segment.number)
			continue;
		job->good = true;
		job->segment = *segment;
		unpack_once(job);
	}
}

void past_name_damage(struct past *past, const struct segment *segment, bool index, bool cut)
{
	char *path = (index ? segment_index_path : segment_path)(past->folder, segment);

	LIST_EACH (&past->named, const char, named) {
		if (!strcmp(named, path)) {
			free(path);
			return;
		}
	}
	char *text = xformat(
		cut ? _("%s is cut short, so the end of the time from %s to %s may be missing")
		    : _("%s is damaged, so the time from %s to %s is left out"),
		path, clock_local(segment->start).text, clock_local(segment->end).text);

	list_add(&past->named, path);
	if (past->trouble)
		past->trouble(past->context, text);
	free(text);
}

/* The first line of either kind of file has its version. */
static bool is_newer(const struct job *job)
{
	cJSON *first =
		json_parse(buffer_text(&job->text), strcspn(buffer_text(&job->text), "\n"), NULL);
	int version = 0;

	json_integer(json_get(first, "version"), &version);
	cJSON_Delete(first);
	return version > (job->type ? SEGMENT_VERSION : CAPTURE_VERSION);
}

static enum loaded judge(struct past *past, const struct job *job, struct error *err)
{
	if (job->result == UNPACKED_DAMAGED || job->result == UNPACKED_MISSING ||
	    (!job->text.length && job->segment.closed)) {
		if (job->good)
			past_name_damage(past, &job->segment, job->type, false);
		return LOADED_NOTHING;
	}
	if (is_newer(job)) {
		error_set(err, ERR_FILE,
			  _("%s was written by a newer fieldcon; upgrade to read it"),
			  past->folder);
		return LOADED_FAILED;
	}
	if (job->result == UNPACKED_CUT && job->segment.closed)
		past_name_damage(past, &job->segment, job->type, true);
	return job->result == UNPACKED_WHOLE ? LOADED_WHOLE : LOADED_PART;
}

enum loaded past_load(struct past *past, const struct segment *segment, struct sieve sieve,
		      struct buffer *text, struct error *err)
{
	static const struct errand unpacking = { unpack, job_free, 0 };
	struct job *job = job_new(past);

	/* Its memory is used again, since each thread would keep a segment's worth of its own. */
	buffer_clear(text);
	job->text = *text;
	*text = (struct buffer){ 0 };
	job->segment = *segment;
	job->type = sieve.type ? xformat("{\"type\":\"%s\"", sieve.type) : NULL;
	job->narrow = sieve.ids && sieve.ids->count;
	for (size_t i = 0; job->narrow && i < sieve.ids->count; i++)
		list_add(&job->ids, xstrdup(sieve.ids->items[i]));
	if (!errand_run(&unpacking, job)) {
		past_cancelled(past, err);
		return LOADED_FAILED;
	}
	enum loaded loaded = judge(past, job, err);

	if (loaded <= LOADED_PART) {
		*text = job->text;
		job->text = (struct buffer){ 0 };
	}
	job_free(job);
	return loaded;
}
