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

/* Where a secret starts in a word: after password=, or at the word that follows `password`. */
static const char *secret_after(const char *word, size_t length)
{
	for (const char *at = word, *end = word + length; at < end;) {
		size_t name_length = MIN(strcspn(at, "=?&"), (size_t)(end - at));
		char *name = xstrndup(at, name_length);
		bool secret = secret_name(name);
		const char *after = at + name_length;

		free(name);
		if (secret && *after == '=' && after[1])
			return after + 1;
		if (secret && at == word && after == end && after[strspn(after, " ")] &&
		    !strpbrk(word, "/:{"))
			return after + strspn(after, " ");
		at = after + 1;
	}
	return NULL;
}

/* While it is typed, NAME:1234 may yet turn out to be a user and a password. */
static bool is_port(const char *name, const char *colon, bool typing)
{
	const char *after = colon + 1 + strspn(colon + 1, "0123456789");
	bool surely_host =
		*name == '[' || memchr(name, '.', colon - name) || text_starts(name, "localhost:");

	if (after - colon > (ptrdiff_t)strlen(":65535"))
		return false;
	if (!*after)
		return after == colon + 1 || surely_host || !typing;
	return strchr(" /?\"'\\", *after);
}

/* A URL's password runs to the word's last @, or to its end where the @ is still to come. */
static bool mask_urls(struct buffer *out, const char *line, bool typing)
{
	bool found = false;

	for (const char *name; (name = strstr(line, "://"));) {
		name += strlen("://");
		const char *colon = name + (*name == '[' ? strcspn(name, "] ") : 0);
		const char *end = name + strcspn(name, " ");

		colon += strcspn(colon, ":@/? ");
		const char *sign = memrchr(colon, '@', end - colon);
		bool secret = *colon == ':' && (sign || !is_port(name, colon, typing));

		buffer_add(out, line, colon - line);
		buffer_add_text(out, secret ? ":***" : "");
		line = !secret ? colon : sign ? sign : end;
		found |= secret;
	}
	buffer_add_text(out, line);
	return found;
}

static char *mask(const char *line, bool typing)
{
	struct buffer plain = { 0 };
	struct buffer masked = { 0 };
	bool found = secret_mask(&plain, line, strlen(line));

	found |= mask_urls(&masked, found ? plain.data : line, typing);
	buffer_free(&plain);
	const char *text = buffer_text(&masked);

	/* Quoting may carry a secret over spaces, so all that follows it goes too. */
	for (const char *word = text; *(word += strspn(word, " ")); word += strcspn(word, " ")) {
		const char *secret = secret_after(word, strcspn(word, " "));

		if (secret) {
			char *cut = xformat("%.*s***", (int)(secret - text), text);

			buffer_free(&masked);
			return cut;
		}
	}
	if (found)
		return buffer_take(&masked);
	buffer_free(&masked);
	return NULL;
}

char *history_mask(const char *line)
{
	return mask(line, false);
}

char *history_mask_unfinished(const char *line)
{
	return mask(line, true);
}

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
	char *masked = history_mask(line);

	if (!masked && *line != ' ' && (!last || strcmp(last->line, line) != 0)) {
		add_history(line);
		append(line);
	}
	free(masked);
}
