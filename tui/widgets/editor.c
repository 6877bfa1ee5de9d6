#include "tui/widgets/editor.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/limits.h"
#include "tui/widgets/keys.h"

void editor_set(struct editor *editor, const char *text)
{
	buffer_clear(&editor->text);
	buffer_add_text(&editor->text, text);
	editor->cursor = editor->text.length;
}

void editor_insert(struct editor *editor, const char *text)
{
	size_t length = strlen(text);
	size_t tail = editor->text.length - editor->cursor;

	if (!length || editor->text.length + length > LIMIT_TEXT)
		return;
	buffer_add(&editor->text, text, length);
	char *at = editor->text.data + editor->cursor;

	memmove(at + length, at, tail);
	memcpy(at, text, length); // NOLINT(bugprone-not-null-terminated-result)
	editor->cursor += length;
}

static void cut(struct editor *editor, size_t from, size_t to)
{
	if (from == to)
		return;
	memmove(editor->text.data + from, editor->text.data + to, editor->text.length - to + 1);
	editor->text.length -= to - from;
	editor->cursor = from;
}

static bool continues(char byte)
{
	return ((uint8_t)byte & 0xC0) == 0x80;
}

static size_t before(const char *text, size_t at)
{
	while (at && continues(text[--at]))
		;
	return at;
}

static size_t after(const char *text, size_t at)
{
	while (text[at] && continues(text[++at]))
		;
	return at;
}

static size_t word_start(const char *text, size_t at)
{
	while (at && text[at - 1] == ' ')
		at--;
	while (at && text[at - 1] != ' ')
		at--;
	return at;
}

bool editor_key(struct editor *editor, int key)
{
	const char *text = buffer_text(&editor->text);
	size_t at = editor->cursor;

	if (key_is_text(key))
		editor_insert(editor, key_text(key).text);
	else if (key == K_LEFT || key == CONTROL('b'))
		editor->cursor = before(text, at);
	else if (key == K_RIGHT || key == CONTROL('f'))
		editor->cursor = after(text, at);
	else if (key == K_HOME || key == CONTROL('a'))
		editor->cursor = 0;
	else if (key == K_END || key == CONTROL('e'))
		editor->cursor = editor->text.length;
	else if (key == K_BACKSPACE)
		cut(editor, before(text, at), at);
	else if (key == K_DELETE || key == CONTROL('d'))
		cut(editor, at, after(text, at));
	else if (key == CONTROL('u'))
		cut(editor, 0, at);
	else if (key == CONTROL('k'))
		cut(editor, at, editor->text.length);
	else if (key == CONTROL('w'))
		cut(editor, word_start(text, at), at);
	else
		return false;
	return true;
}

void editor_free(struct editor *editor)
{
	if (editor->text.data)
		explicit_bzero(editor->text.data, editor->text.capacity);
	buffer_free(&editor->text);
	editor->cursor = 0;
}

void editor_draw(struct canvas line, enum role role, const char *text, size_t cursor)
{
	char *head = xstrndup(text, cursor);
	int x = canvas_measure(head);
	/* It scrolls by jumps, so that a slow line does not repaint the row for every key. */
	int jump = MAX(line.width / 3, 1);
	int hidden = x < line.width - 1 ? 0 : ((x - line.width + 1) / jump + 1) * jump;

	canvas_text(line, -hidden, 0, role, text);
	if (hidden)
		canvas_text(line, 0, 0, ROLE_DIM, "«");
	canvas_cursor(line, x - hidden, 0);
	free(head);
}
