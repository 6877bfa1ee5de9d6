#include "backend/store/scribe.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "backend/core/link.h"
#include "backend/loop/disk.h"
#include "backend/loop/thread.h"
#include "backend/store/capture_text.h"
#include "backend/store/segment_writer.h"

enum {
	LOOK_EVERY = 250, /* ms between tries for the lock */
	LINES_AT_ONCE = 64 << 10,
};

/* In parcel.records. The frame's topic, id and data follow; with link 0, only lines as its data. */
struct entry {
	struct frame frame;
	int64_t at;
	size_t link, topic, id; /* the last two are sizes, with the NUL; 0 for none */
};

struct scribe {
	/* The thread's own. */
	char *folder;
	struct segment_writer writer;
	struct buffer lines;
	int lock;

	pthread_mutex_t mutex; /* guards the rest */
	pthread_cond_t changed;
	struct list parcels;
	struct scribe_status status;
	int64_t moved; /* when the work last began, or got further */
	bool stopping, ended, abandoned;
};

void parcel_add_lines(struct parcel *parcel, struct buffer *lines)
{
	struct entry entry = { .frame.length = lines->length };

	if (!lines->length)
		return;
	buffer_add(&parcel->records, &entry, sizeof entry);
	buffer_add(&parcel->records, lines->data, lines->length);
	buffer_free(lines);
}

void parcel_add_frame(struct parcel *parcel, const struct frame *frame, int64_t at, size_t link)
{
	const struct device *device = frame->device;
	bool has_id = device && (device != device->link->device || !link_is_shared(device->link));
	struct entry entry = { *frame, at, link, frame->topic ? strlen(frame->topic) + 1 : 0,
			       has_id ? strlen(device->id) + 1 : 0 };

	buffer_add(&parcel->records, &entry, sizeof entry);
	buffer_add(&parcel->records, frame->topic, entry.topic);
	buffer_add(&parcel->records, has_id ? device->id : NULL, entry.id);
	buffer_add(&parcel->records, frame->data, frame->length);
}

/* Returns the bytes that the entry took. */
static size_t add_entry(struct buffer *lines, const char *bytes)
{
	struct entry entry;

	memcpy(&entry, bytes, sizeof entry);
	const char *topic = bytes + sizeof entry;
	const char *id = topic + entry.topic;

	entry.frame.topic = entry.topic ? topic : NULL;
	entry.frame.data = (const uint8_t *)id + entry.id;
	if (entry.link) {
		line_open_frame(lines, &entry.frame, entry.at, entry.link, entry.id ? id : NULL);
		line_close(lines);
	} else {
		buffer_add(lines, entry.frame.data, entry.frame.length);
	}
	return sizeof entry + entry.topic + entry.id + entry.frame.length;
}

static bool write_parcel(struct scribe *scribe, const struct parcel *parcel, struct error *err)
{
	struct segment_writer *writer = &scribe->writer;
	bool good = !parcel->opens || segment_writer_open(writer, parcel->start, err);

	good = good && segment_writer_add(writer, &writer->lines, &parcel->state, err);
	for (size_t at = 0; good && at < parcel->records.length;) {
		while (at < parcel->records.length && scribe->lines.length < LINES_AT_ONCE)
			at += add_entry(&scribe->lines, parcel->records.data + at);
		good = segment_writer_add(writer, &writer->lines, &scribe->lines, err);
		buffer_clear(&scribe->lines);
	}
	if (scribe->lines.capacity > (size_t)4 * LINES_AT_ONCE)
		buffer_free(&scribe->lines);
	good = good && segment_writer_add(writer, &writer->index, &parcel->index, err);
	if (good && parcel->closes)
		return segment_writer_close(writer, parcel->wall, err);
	return good && (!parcel->flushes || segment_writer_flush(writer, parcel->wall, err));
}

/* False, and no error, while another process has it. */
static bool take_folder(struct scribe *scribe, struct error *err)
{
	char *inside = xformat("%s/lock", scribe->folder);
	bool made = disk_make_parents(inside, err);

	free(inside);
	scribe->lock = made ? segments_lock(scribe->folder) : -1;
	if (made && scribe->lock < 0 && errno != EAGAIN)
		error_set(err, ERR_FILE, _("Cannot write %s: %s"), scribe->folder, strerror(errno));
	return scribe->lock >= 0 && quota_start(&scribe->writer.quota, err);
}

static void give_folder_up(struct scribe *scribe)
{
	segment_writer_abandon(&scribe->writer);
	if (scribe->lock >= 0)
		close(scribe->lock);
	scribe->lock = -1;
}

/* Runs with the mutex held, but does the work without. A NULL parcel only tries for the lock. */
static void work(struct scribe *scribe, struct parcel *parcel)
{
	struct scribe_status *status = &scribe->status;
	struct error err = { 0 };

	pthread_mutex_unlock(&scribe->mutex);
	bool wants = scribe->lock < 0 && (!parcel || parcel->opens);
	bool ours = wants ? take_folder(scribe, &err) : scribe->lock >= 0;
	bool written = ours && parcel && (parcel->opens || scribe->writer.open) &&
		       write_parcel(scribe, parcel, &err);

	/* The folder may have been deleted, so the next segment starts from nothing. */
	if (err.kind)
		give_folder_up(scribe);
	pthread_mutex_lock(&scribe->mutex);
	if (wants)
		status->standing_by = !ours && !err.kind;
	if (!parcel)
		return;
	if (!written && status->failed != parcel->take) {
		status->failed = parcel->take;
		status->err = err;
	} else if (written && (parcel->flushes || parcel->closes)) {
		status->written = parcel->take;
		status->bytes = scribe->writer.bytes;
	}
}

static size_t weight(const struct parcel *parcel)
{
	return sizeof *parcel + parcel->state.length + parcel->records.length +
	       parcel->index.length;
}

static void pause_for(struct scribe *scribe, int64_t ms)
{
	int64_t until = clock_wall() + ms;

	pthread_cond_timedwait(&scribe->changed, &scribe->mutex,
			       &(struct timespec){ until / SECOND, until % SECOND * 1000000 });
}

static void scribe_free(struct scribe *scribe)
{
	pthread_mutex_destroy(&scribe->mutex);
	pthread_cond_destroy(&scribe->changed);
	list_free(&scribe->parcels, NULL);
	buffer_free(&scribe->lines);
	segment_writer_free(&scribe->writer);
	free(scribe->folder);
	free(scribe);
}

static void take_next(struct scribe *scribe)
{
	struct parcel *parcel = scribe->parcels.items[0];

	list_remove(&scribe->parcels, parcel);
	work(scribe, parcel);
	scribe->status.backlog -= weight(parcel);
	scribe->moved = clock_monotonic();
	buffer_free(&parcel->state);
	buffer_free(&parcel->records);
	buffer_free(&parcel->index);
	free(parcel);
	pthread_cond_broadcast(&scribe->changed);
}

static void *run(void *context)
{
	struct scribe *scribe = context;

	pthread_mutex_lock(&scribe->mutex);
	while (!scribe->stopping || scribe->parcels.count) {
		if (scribe->parcels.count) {
			take_next(scribe);
		} else if (scribe->status.standing_by) {
			pause_for(scribe, LOOK_EVERY);
			work(scribe, NULL);
		} else {
			pthread_cond_wait(&scribe->changed, &scribe->mutex);
		}
	}
	pthread_mutex_unlock(&scribe->mutex);
	give_folder_up(scribe);
	pthread_mutex_lock(&scribe->mutex);
	bool abandoned = scribe->abandoned;

	scribe->ended = true;
	pthread_cond_broadcast(&scribe->changed);
	pthread_mutex_unlock(&scribe->mutex);
	if (abandoned)
		scribe_free(scribe);
	return NULL;
}

struct scribe *scribe_start(const char *folder, int64_t cap)
{
	struct scribe *scribe = xcalloc(1, sizeof *scribe);

	scribe->folder = xstrdup(folder);
	scribe->writer.quota = (struct quota){ .folder = scribe->folder, .cap = cap };
	scribe->lock = -1;
	pthread_mutex_init(&scribe->mutex, NULL);
	pthread_cond_init(&scribe->changed, NULL);
	if (thread_detach(run, scribe))
		return scribe;
	scribe_free(scribe);
	return NULL;
}

void scribe_put(struct scribe *scribe, struct parcel *parcel)
{
	pthread_mutex_lock(&scribe->mutex);
	if (!scribe->status.backlog)
		scribe->moved = clock_monotonic();
	scribe->status.backlog += weight(parcel);
	list_add(&scribe->parcels, xmemdup(parcel, sizeof *parcel));
	pthread_cond_broadcast(&scribe->changed);
	pthread_mutex_unlock(&scribe->mutex);
	*parcel = (struct parcel){ .take = parcel->take };
}

struct scribe_status scribe_status(struct scribe *scribe)
{
	pthread_mutex_lock(&scribe->mutex);
	struct scribe_status status = scribe->status;

	status.stalled = status.backlog ? clock_monotonic() - scribe->moved : 0;
	pthread_mutex_unlock(&scribe->mutex);
	return status;
}

void scribe_wait(struct scribe *scribe, size_t backlog, int64_t patience)
{
	pthread_mutex_lock(&scribe->mutex);
	while (scribe->status.backlog > backlog && clock_monotonic() - scribe->moved < patience)
		pause_for(scribe, LOOK_EVERY);
	pthread_mutex_unlock(&scribe->mutex);
}

void scribe_stop(struct scribe *scribe, int64_t patience)
{
	pthread_mutex_lock(&scribe->mutex);
	if (!scribe->status.backlog)
		scribe->moved = clock_monotonic();
	scribe->stopping = true;
	pthread_cond_broadcast(&scribe->changed);
	while (!scribe->ended && clock_monotonic() - scribe->moved < patience)
		pause_for(scribe, LOOK_EVERY);
	bool ended = scribe->ended;

	scribe->abandoned = !ended;
	pthread_mutex_unlock(&scribe->mutex);
	if (ended)
		scribe_free(scribe);
}
