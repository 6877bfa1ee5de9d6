#include "tui/app/streams.h"

#include <string.h>
#include <sys/stat.h>

#include "backend/util/text.h"

#define PATIENCE (2 * SECOND)

static bool same_place(int a, int b)
{
	struct stat first;
	struct stat second;

	return !fstat(a, &first) && !fstat(b, &second) && first.st_dev == second.st_dev &&
	       first.st_ino == second.st_ino;
}

void streams_open(struct streams *streams, struct loop *loop, int out, int err)
{
	streams->loop = loop;
	streams->out = outlet_new(loop, out);
	streams->err = same_place(out, err) ? streams->out : outlet_new(loop, err);
}

void streams_close(struct streams *streams)
{
	if (streams->err != streams->out)
		outlet_free(streams->err);
	outlet_free(streams->out);
}

void streams_print(struct outlet *outlet, const char *text)
{
	struct buffer out = { 0 };

	do {
		size_t length = strcspn(text, "\n");

		text_escape(&out, text, length);
		buffer_add_byte(&out, '\n');
		text += length + (text[length] != '\0');
	} while (*text);
	outlet_write(outlet, out.data);
	buffer_free(&out);
}

size_t streams_drain(struct streams *streams, struct outlet *outlet, const bool *hurry)
{
	int64_t moved = loop_now(streams->loop);
	size_t left;

	while ((left = outlet_backlog(outlet)) && loop_now(streams->loop) - moved < PATIENCE) {
		bool hurried = *hurry;

		loop_once(streams->loop, hurried ? PATIENCE / 10 : FOREVER);
		if (!hurried || outlet_backlog(outlet) < left)
			moved = loop_now(streams->loop);
	}
	return left;
}
