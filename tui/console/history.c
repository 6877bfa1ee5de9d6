/* The prompt's history: a private file that two consoles can share, and that holds no secret. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <readline/history.h>

#include "backend/loop/disk.h"
#include "backend/loop/task.h"
#include "backend/util/file.h"
#include "backend/util/limits.h"
#include "tui/console/private.h"

enum {
	KEPT_LINES = 1000
};

/* Lines that wait for the disk, and the task that takes them there. */
static struct buffer unwritten;
static struct task *writer;

static void trim_file(const char *path)
{
	/* Its path is our own, so whatever is there is a history. */
	static const struct file_kind history_file = { .signature = "", .traits = FILE_PRIVATE };
	struct buffer text = { 0 };

	for (HIST_ENTRY **entry = history_list(); entry && *entry; entry++)
		buffer_printf(&text, "%s\n", (*entry)->line);
	disk_write(path, &history_file, &text, NULL);
	buffer_free(&text);
}

void history_open(void)
{
	char *path = file_state_path("history");
	struct buffer text = { 0 };
	int count = 0;

	using_history();
	stifle_history(KEPT_LINES);
	disk_read(path, LIMIT_FILE, &text, NULL);
	for (char *rest = text.data; rest && *rest; count++) {
		const char *line = strsep(&rest, "\n");

		if (*line && !text_has_control(line))
			add_history(line);
	}
	if (count > 2 * KEPT_LINES)
		trim_file(path);
	buffer_free(&text);
	free(path);
}

/* The history is a convenience: a home folder that cannot be written loses it without a word. */
static void write_out(void *context UNUSED)
{
	char *path = file_state_path("history");

	while (unwritten.length) {
		struct buffer lines = unwritten;

		unwritten = (struct buffer){ 0 };
		disk_append(path, &lines, NULL);
		buffer_free(&lines);
	}
	free(path);
	writer = NULL;
}

static void append(const char *line)
{
	buffer_printf(&unwritten, "%s\n", line);
	if (!writer)
		writer = task_start(console_app()->loop, write_out, NULL);
}

void history_close(void)
{
	task_cancel(writer);
	while (writer)
		loop_once(console_app()->loop, FOREVER);
}

void history_remember(const char *line)
{
	const HIST_ENTRY *last = history_get(history_base + history_length - 1);
	char *masked = secret_mask_line(line, false);

	if (!masked && *line != ' ' && (!last || strcmp(last->line, line) != 0)) {
		add_history(line);
		append(line);
	}
	free(masked);
}
