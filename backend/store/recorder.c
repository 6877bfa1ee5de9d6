#include "backend/store/recorder.h"

#include <stdlib.h>

#include "backend/loop/disk.h"
#include "backend/store/capture.h"
#include "backend/store/spool.h"

enum {
	PIECE_SIZE = 256 << 10
};

static const char alarm_name[] = "recording-stopped";

struct recorder {
	struct capture_writer writer;
	struct spool *spool;
	char *path;
	size_t size, written; /* of one file */
	size_t opening;	      /* bytes at its start, which every file repeats */
	unsigned long frames;
	struct timer flushing;
	int64_t flushed; /* loop time at which there last was something to write */
	bool running;
};

static void begin_file(struct recorder *recorder)
{
	recorder->written = 0;
	capture_begin_now(&recorder->writer);
	recorder->opening = recorder->writer.out.length;
}

static void flush(struct recorder *recorder, bool rotate)
{
	recorder->written += recorder->writer.out.length;
	recorder->flushed = loop_now(recorder->writer.site->loop);
	spool_write(recorder->spool, &recorder->writer.out, rotate);
	if (rotate)
		begin_file(recorder);
}

static bool is_full(const struct recorder *recorder, const struct frame *frame)
{
	size_t used = recorder->written + recorder->writer.out.length - recorder->opening;

	return used >= recorder->size && (used >= recorder->size + recorder->size / 8 ||
					  capture_may_part(recorder->writer.site, frame));
}

static void on_notice(void *context, const struct notice *notice)
{
	struct recorder *recorder = context;
	const struct buffer *out = &recorder->writer.out;

	/* At any other notice, the site may be half-way through a change. */
	if (notice->type == NOTICE_FRAME && is_full(recorder, notice->frame))
		flush(recorder, true);
	else if (out->length >= PIECE_SIZE)
		flush(recorder, false);
	capture_add_notice(&recorder->writer, notice);
	recorder->frames += notice->type == NOTICE_FRAME;
}

static void halt(struct recorder *recorder)
{
	site_unlisten(recorder->writer.site, on_notice, recorder);
	timer_stop(&recorder->flushing);
	recorder->running = false;
}

static void each_second(void *context)
{
	struct recorder *recorder = context;
	struct site *site = recorder->writer.site;
	struct error err;

	if (!spool_check(recorder->spool, &err)) {
		halt(recorder);
		alarm_raise(site, NULL, alarm_name, _("Recording stopped. %s"), err.text);
		return;
	}
	/* A silence is evidence too, also in a capture that ends with a kill. */
	if (loop_now(site->loop) - recorder->flushed >= MINUTE)
		capture_add_mark(&recorder->writer);
	if (recorder->writer.out.length)
		flush(recorder, false);
	timer_start(&recorder->flushing, site->loop, SECOND, each_second, recorder);
}

struct recorder *recorder_start(struct site *site, const char *path, size_t size, struct error *err)
{
	struct spool *spool =
		disk_may_write(path, &capture_file, NULL, NULL, err) ? spool_open(path, err) : NULL;

	if (!spool)
		return NULL;

	struct recorder *recorder = xcalloc(1, sizeof *recorder);

	*recorder = (struct recorder){ .writer.site = site,
				       .spool = spool,
				       .path = xstrdup(path),
				       .size = size,
				       .running = true };
	begin_file(recorder);
	flush(recorder, false);
	alarm_clear(site, NULL, alarm_name);
	site_listen(site, CAPTURE_NOTICES, on_notice, recorder);
	timer_start(&recorder->flushing, site->loop, SECOND, each_second, recorder);
	return recorder;
}

bool recorder_stop(struct recorder *recorder, struct error *err)
{
	if (recorder->running) {
		halt(recorder);
		capture_add_mark(&recorder->writer);
		flush(recorder, false);
	}
	bool whole = spool_close(recorder->spool, err);

	capture_writer_free(&recorder->writer);
	free(recorder->path);
	free(recorder);
	return whole;
}

bool recorder_running(const struct recorder *recorder)
{
	return recorder && recorder->running;
}

const char *recorder_path(const struct recorder *recorder)
{
	return recorder->path;
}

unsigned long recorder_frames(const struct recorder *recorder)
{
	return recorder->frames;
}
