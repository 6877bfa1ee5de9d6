/* Confirmations and passwords. Only a key that was pressed after the question showed can say yes.
 */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/loop/task.h"
#include "tui/console/private.h"
#include "tui/console/terminal.h"
#include "tui/widgets/editor.h"
#include "tui/widgets/overlay.h"

enum {
	/* A y this soon after another letter is part of a word that was meant for something else.
	 */
	TYPING_PAUSE = 700,
	WIDEST = 72
};

/* It lives on the stack of the task that waits for it. */
struct dialog {
	struct overlay overlay;
	struct question question;
	struct buffer text; /* the question's, as it reads now */
	bool secret;
	struct task *task;
	struct editor editor;
	bool drawn, painted, closed, accepted, mistyped;
	int64_t typed;
	int scroll;
};

static const struct overlay_type dialog_type;

static int height_of(const char *text, int width)
{
	return text && *text ? canvas_wrap((struct canvas){ .width = width }, 0, ROLE_NORMAL, text)
			     : 0;
}

static char *instruction(const struct dialog *dialog)
{
	if (dialog->secret)
		return xstrdup(_("What you type is not shown."));
	if (dialog->question.word)
		return xformat(_("Type %s and press Enter to go ahead."), dialog->question.word);
	return xstrdup(_("Go ahead? [y/N]"));
}

/* The warning stays in view while it leaves room for the writes; else it scrolls with them. */
static void draw_text(struct dialog *dialog, struct canvas area, const char *warning, int air)
{
	struct canvas frame = dialog->overlay.frame;
	int warning_height = *warning ? height_of(warning, area.width) + air : 0;
	int height = height_of(dialog->question.text, area.width);
	bool pinned = warning_height + MIN(height, 3) <= area.height;

	if (pinned)
		canvas_wrap(canvas_take_bottom(&area, warning_height), air, ROLE_WARNING, warning);
	else
		height += warning_height;
	dialog->scroll = MIN(dialog->scroll, MAX(height - area.height, 0));
	int y = canvas_wrap(area, -dialog->scroll, ROLE_TITLE, dialog->question.text);

	if (!pinned)
		canvas_wrap(area, y, ROLE_WARNING, warning);
	if (height > area.height)
		canvas_printf(frame, 2, frame.height - 1, ROLE_KEY, _("↑↓ lines %d-%d of %d"),
			      dialog->scroll + 1, dialog->scroll + area.height, height);
}

static void draw_answer(const struct dialog *dialog, struct canvas line)
{
	const char *text = dialog->secret ? "" : buffer_text(&dialog->editor.text);

	canvas_text(canvas_take_left(&line, 2), 0, 0, ROLE_KEY, ">");
	if (dialog->mistyped)
		canvas_text(line, canvas_measure(text) + 2, 0, ROLE_ALARM,
			    _("That does not match."));
	editor_draw(line, ROLE_TITLE, text, *text ? dialog->editor.cursor : 0);
}

static void retell(struct dialog *dialog)
{
	if (!dialog->question.retell)
		return;
	buffer_free(&dialog->text);
	dialog->question.retell(dialog->question.context, &dialog->text, true);
	dialog->question.text = buffer_text(&dialog->text);
}

static void draw(struct overlay *overlay, struct canvas body, struct canvas line UNUSED)
{
	struct dialog *dialog = (struct dialog *)overlay;
	const struct question *question = &dialog->question;
	bool types = dialog->secret || question->word;
	char *ask = instruction(dialog);
	char *warning = question->warning && *question->warning
				? xformat(GLYPH_ALARM " %s", question->warning)
				: NULL;

	retell(dialog);
	int width = MAX(canvas_measure(question->text), canvas_measure(warning ? warning : ask));

	width = MIN(MIN(MAX(width, 44), WIDEST), body.width - 4);
	int warning_height = height_of(warning, width);
	int ask_height = height_of(ask, width);
	int height = height_of(question->text, width) + warning_height + ask_height + types;
	int air = height + 5 <= body.height;
	struct canvas inside = overlay_box(overlay, body, width, height + air * (2 + !!warning),
					   question->word ? ROLE_ALARM : ROLE_WARNING,
					   question->title ? question->title : "");

	canvas_take_top(&inside, air);
	if (types)
		draw_answer(dialog, canvas_take_bottom(&inside, 1));
	canvas_wrap(canvas_take_bottom(&inside, ask_height), 0, ROLE_NORMAL, ask);
	canvas_take_bottom(&inside, air);
	draw_text(dialog, inside, warning ? warning : "", air);
	dialog->drawn = true;
	free(warning);
	free(ask);
}

bool question_is_open(void)
{
	return overlay_top() && overlay_top()->type == &dialog_type;
}

void question_painting(void)
{
	if (!question_is_open())
		return;
	struct dialog *dialog = (struct dialog *)overlay_top();

	if (dialog->drawn && !dialog->painted)
		input_discard();
	dialog->painted = dialog->drawn;
	dialog->drawn = false;
}

static void answer(struct dialog *dialog, bool accepted)
{
	dialog->accepted = accepted;
	overlay_close(&dialog->overlay);
}

static void key_for_word(struct dialog *dialog, int pressed)
{
	char *typed = xstrdup(buffer_text(&dialog->editor.text));

	dialog->mistyped = false;
	if (pressed != K_ENTER)
		editor_key(&dialog->editor, pressed);
	else if (dialog->secret || !*typed)
		answer(dialog, dialog->secret);
	else if (!strcmp(text_trim(typed), dialog->question.word))
		answer(dialog, true);
	else
		dialog->mistyped = true;
	explicit_bzero(typed, strlen(typed));
	free(typed);
}

static void key_for_yes(struct dialog *dialog, int pressed)
{
	bool deliberate = clock_monotonic() - dialog->typed >= TYPING_PAUSE;

	if (pressed == K_ENTER || pressed == 'n' || pressed == 'N')
		answer(dialog, false);
	else if ((pressed == 'y' || pressed == 'Y') && deliberate)
		answer(dialog, true);
	else if (key_is_text(pressed))
		dialog->typed = clock_monotonic();
}

static bool key(struct overlay *overlay, int pressed)
{
	struct dialog *dialog = (struct dialog *)overlay;
	int page = pressed == K_PAGE_UP || pressed == K_PAGE_DOWN ? 8 : 1;

	if (pressed == K_ESCAPE)
		answer(dialog, false);
	else if (!dialog->painted || terminal_busy())
		dialog->typed = key_is_text(pressed) ? clock_monotonic() : dialog->typed;
	else if (pressed == K_UP || pressed == K_PAGE_UP)
		dialog->scroll = MAX(dialog->scroll - page, 0);
	else if (pressed == K_DOWN || pressed == K_PAGE_DOWN)
		dialog->scroll += page;
	else if (dialog->secret || dialog->question.word)
		key_for_word(dialog, pressed);
	else
		key_for_yes(dialog, pressed);
	return true;
}

/* A password or a Chinese name may be pasted. It still takes Enter from the keyboard. */
static void paste(struct overlay *overlay, const char *text)
{
	struct dialog *dialog = (struct dialog *)overlay;

	if (dialog->painted && (dialog->secret || dialog->question.word))
		editor_insert(&dialog->editor, text);
}

static const struct hint *hints(struct overlay *overlay)
{
	static const struct hint yes[] = {
		{ "", N_("go ahead"), "y" },
		{ "", N_("cancel"), "enter/esc" },
		{ 0 },
	};
	static const struct hint typed[] = {
		{ "", N_("submit"), "enter" },
		{ "", N_("cancel"), "esc" },
		{ 0 },
	};
	const struct dialog *dialog = (struct dialog *)overlay;

	return dialog->secret || dialog->question.word ? typed : yes;
}

static void release(struct overlay *overlay)
{
	struct dialog *dialog = (struct dialog *)overlay;

	dialog->closed = true;
	task_wake(dialog->task);
}

static const struct overlay_type dialog_type = {
	.layer = LAYER_QUESTION,
	.draw = draw,
	.key = key,
	.paste = paste,
	.hints = hints,
	.release = release,
};

/* A wake-up that brings no answer means that the request was cancelled. */
static bool ask(struct dialog *dialog)
{
	if (!console_app() || console_closing() || !task_current())
		return false;
	dialog->overlay.type = &dialog_type;
	dialog->task = task_current();
	dialog->typed = overlay_typing() ? clock_monotonic() : -TYPING_PAUSE;
	overlay_open(&dialog->overlay);
	redraw_hurry();
	task_wait(FOREVER);
	if (!dialog->closed)
		overlay_close(&dialog->overlay);
	return dialog->accepted;
}

bool console_confirm(const struct question *question)
{
	struct dialog dialog = { .question = *question };
	bool accepted = ask(&dialog);

	editor_free(&dialog.editor);
	buffer_free(&dialog.text);
	return accepted;
}

int console_may_replace(struct call *call, const char *path, const struct file_kind *kind,
			const struct buffer *bytes)
{
	struct question question = { .title = _("Replace the file?"), .text = path };
	struct error err;
	bool exists;

	if (!disk_may_write(path, kind, bytes, &exists, &err))
		return call_error(call, &err);
	if (exists && !console_confirm(&question))
		return call_fail(call, STATUS_BLOCKED, _("%s was left as it is."), path);
	return STATUS_OK;
}

static bool confirm(void *context UNUSED, const struct question *question)
{
	return console_confirm(question);
}

static char *ask_secret(const char *prompt)
{
	struct dialog dialog = { .question = { .title = _("Password"), .text = prompt },
				 .secret = true };
	char *text = ask(&dialog) ? xstrdup(buffer_text(&dialog.editor.text)) : NULL;

	editor_free(&dialog.editor);
	return text;
}

static void forget(char *text)
{
	if (text)
		explicit_bzero(text, strlen(text));
	free(text);
}

static char *secret(void *context UNUSED, const char *prompt, bool twice)
{
	for (char *first; (first = ask_secret(prompt));) {
		if (!twice)
			return first;
		char *second = ask_secret(_("Type it again."));
		bool same = second && !strcmp(first, second);
		bool cancelled = !second;

		forget(first);
		if (same || cancelled)
			return second;
		forget(second);
		console_message(ROLE_WARNING, _("The two passwords differ. Try again."));
	}
	return NULL;
}

static int choose(void *context UNUSED, const char *question, const struct list *choices)
{
	return console_app() && !console_closing() ? menu_ask(question, choices) : -1;
}

const struct asker console_asker = { .confirm = confirm, .secret = secret, .choose = choose };
