#include "backend/commission/reword.h"

#include <ctype.h>
#include <libintl.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

#define CATALOGUE_MAGIC 0x950412DEU

enum {
	MOST_ARGUMENTS = 8,
	MOST_DEPTH = 4,
	LONGEST_TEXT = 1000,
	FEWEST_LETTERS = 6, /* bytes; "%s of %s" would fit a device's own sentence too */
};

/* Fixed text, and the conversion after it. The last piece has none. */
struct piece {
	const char *text;
	size_t length;
	int argument; /* from 0; -1 after the last piece, and -2 for a percent sign */
	bool number;
};

struct message {
	const char *from, *to;
	size_t letters;
};

struct span {
	const char *start;
	size_t length;
};

bool language_is_english(void)
{
	/* TRANSLATORS: the language tag of this translation, such as zh-CN. */
	return text_starts(_("en-GB"), "en");
}

/* Moves *format past the piece. *next counts the conversions that give no position. */
static struct piece next_piece(const char **format, int *next)
{
	struct piece piece = { *format, strcspn(*format, "%"), -1, false };
	const char *at = *format + piece.length;

	if (*at && at[1] == '%') {
		piece.length++;
		piece.argument = -2;
		at += 2;
	} else if (*at++) {
		bool placed = *at >= '1' && *at <= '9' && at[1] == '$';
		int argument = placed ? *at - '1' : (*next)++;

		piece.argument = MIN(argument, MOST_ARGUMENTS - 1);
		at += strspn(at, "0123456789$.*+-#lzh");
		piece.number = *at != 's' && *at != 'c';
		at += *at != '\0';
	} else {
		at--;
	}
	*format = at;
	return piece;
}

/* An argument ends where the next fixed text first stands, and the last of those ends the text. */
static bool fits(const char *format, const char *text, struct span *arguments)
{
	struct piece before = { .argument = -1 };
	int next = 0;

	for (;;) {
		struct piece piece = next_piece(&format, &next);
		size_t left = strlen(text);
		const char *at = text;

		if (piece.length > left)
			return false;
		if (before.argument >= 0) {
			at = piece.argument == -1 ? text + left - piece.length
						  : memmem(text, left, piece.text, piece.length);
			if (!at ||
			    (before.number &&
			     (at == text || text + strspn(text, "0123456789ABCDEF.+-e") < at)))
				return false;
			arguments[before.argument] = (struct span){ text, (size_t)(at - text) };
		}
		if (memcmp(at, piece.text, piece.length))
			return false;
		text = at + piece.length;
		if (piece.argument == -1)
			return !*text;
		before = piece;
	}
}

static void add_message(struct rewording *rewording, const char *from, const char *to)
{
	struct message message = { from, to, 0 };
	struct piece piece;
	bool open = false;
	int next = 0;

	do {
		piece = next_piece(&from, &next);
		open |= piece.argument >= 0 && !piece.number;
		for (size_t i = 0; i < piece.length; i++)
			message.letters +=
				piece.text[i] & 0x80 || isalpha((unsigned char)piece.text[i]);
	} while (piece.argument != -1);
	if (message.letters >= (open ? FEWEST_LETTERS : 1) && *to)
		list_add(&rewording->messages, xmemdup(&message, sizeof message));
}

static uint32_t word_at(const struct buffer *file, uint64_t offset)
{
	uint32_t word = 0;

	if (offset + sizeof word <= file->length)
		memcpy(&word, file->data + offset, sizeof word);
	return word;
}

static const char *string_at(const struct buffer *file, uint32_t table, uint32_t index)
{
	uint32_t offset = word_at(file, table + UINT64_C(8) * index + 4);

	return offset && offset < file->length ? file->data + offset : "";
}

/* gettext cannot list its messages, so its file is read: a count, and two tables of strings. */
static void load(struct rewording *rewording)
{
	char *path = xformat("%s/zh_CN/LC_MESSAGES/fieldcon.mo", bindtextdomain("fieldcon", NULL));
	struct buffer file = { 0 };
	struct error err;
	bool english = language_is_english();
	bool good =
		disk_read(path, LIMIT_FILE, &file, &err) && word_at(&file, 0) == CATALOGUE_MAGIC;

	for (uint32_t i = 0; good && i < MIN(word_at(&file, 8), file.length / 16); i++)
		add_message(rewording, string_at(&file, word_at(&file, english ? 16 : 12), i),
			    string_at(&file, word_at(&file, english ? 12 : 16), i));
	rewording->catalogue = file.data;
	rewording->loaded = true;
	free(path);
}

static void add_reworded(struct buffer *out, const struct rewording *rewording, struct span span,
			 int depth);

// NOLINTNEXTLINE(misc-no-recursion)
static bool add_whole(struct buffer *out, const struct rewording *rewording, const char *text,
		      int depth)
{
	struct span arguments[MOST_ARGUMENTS] = { 0 };
	const struct message *best = NULL;
	struct piece piece;
	int next = 0;

	LIST_EACH (&rewording->messages, const struct message, message)
		if ((!best || message->letters >= best->letters) &&
		    fits(message->from, text, arguments))
			best = message;
	if (!best)
		return false;
	memset(arguments, 0, sizeof arguments);
	fits(best->from, text, arguments);
	const char *format = best->to;

	do {
		piece = next_piece(&format, &next);
		buffer_add(out, piece.text, piece.length);
		if (piece.argument >= 0 && arguments[piece.argument].length)
			add_reworded(out, rewording, arguments[piece.argument], depth + 1);
	} while (piece.argument != -1);
	return true;
}

/* Several messages may have been joined. */
// NOLINTNEXTLINE(misc-no-recursion)
static bool add_parts(struct buffer *out, const struct rewording *rewording, const char *text,
		      int depth)
{
	static const struct {
		const char *mark;
		size_t kept; /* how much of it ends the first part */
	} joints[] = { { ". ", 1 }, { "。 ", 3 }, { "; ", 0 }, { ": ", 0 }, { ", ", 0 } };

	for (size_t i = 0; i < COUNT(joints); i++) {
		const char *at = strstr(text, joints[i].mark);

		if (!at)
			continue;
		const char *rest = at + strlen(joints[i].mark);

		add_reworded(out, rewording, (struct span){ text, at - text + joints[i].kept },
			     depth + 1);
		buffer_add_text(out, joints[i].mark + joints[i].kept);
		add_reworded(out, rewording, (struct span){ rest, strlen(rest) }, depth + 1);
		return true;
	}
	return false;
}

/* Within a text, one small word is a device's or a point's name, or a value. */
// NOLINTNEXTLINE(misc-no-recursion)
static void add_reworded(struct buffer *out, const struct rewording *rewording, struct span span,
			 int depth)
{
	char *text = xstrndup(span.start, span.length);
	bool name = depth && text_is_ascii(text) && !strchr(text, ' ') &&
		    !isupper((unsigned char)*text);

	if (name || depth > MOST_DEPTH ||
	    !(add_whole(out, rewording, text, depth) || add_parts(out, rewording, text, depth)))
		buffer_add_text(out, text);
	free(text);
}

const char *reword_text(struct rewording *rewording, const char *text)
{
	const char *known = map_get(&rewording->known, text);
	struct buffer out = { 0 };

	if (known)
		return known;
	if (!*text || strlen(text) > LONGEST_TEXT || (language_is_english() && text_is_ascii(text)))
		return text;
	if (!rewording->loaded)
		load(rewording);
	add_reworded(&out, rewording, (struct span){ text, strlen(text) }, 0);
	char *key = xstrdup(text);
	char *worded = buffer_take(&out);

	list_add(&rewording->texts, key);
	list_add(&rewording->texts, worded);
	map_put(&rewording->known, key, worded);
	return worded;
}

const char *reword_phrase(struct rewording *rewording, const char *text)
{
	if (text_is_ascii(text))
		return strchr(text, ' ') ? _(text) : text;
	if (!language_is_english())
		return text;
	if (!rewording->loaded)
		load(rewording);
	LIST_EACH (&rewording->messages, const struct message, message)
		if (!strcmp(message->from, text) && strchr(message->to, ' '))
			return message->to;
	return text;
}

void rewording_free(struct rewording *rewording)
{
	free(rewording->catalogue);
	list_free(&rewording->messages, free);
	list_free(&rewording->texts, free);
	map_free(&rewording->known);
}
