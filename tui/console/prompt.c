/* The `:` prompt. readline edits the line, and never sees the terminal. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <readline/history.h>
#include <readline/readline.h>

#include "backend/util/limits.h"
#include "tui/console/private.h"
#include "tui/widgets/editor.h"
#include "tui/widgets/overlay.h"

static struct {
	struct overlay overlay;
	bool open;
	FILE *nowhere;
	struct buffer feed; /* bytes on their way into readline */
	struct device *device;
	bool entered;
	char *line;

	struct list offers;
	size_t word_start;
	long chosen; /* the offer that is in the line, or -1 */
} prompt;

static int feed_available(void)
{
	return prompt.feed.length > 0;
}

static int feed_next(FILE *stream UNUSED)
{
	int byte = prompt.feed.length ? (uint8_t)prompt.feed.data[0] : CONTROL('g');

	buffer_drop(&prompt.feed, MIN(prompt.feed.length, 1));
	return byte;
}

static void do_nothing(void)
{
}

static void prepare_nothing(int meta UNUSED)
{
}

static void show_no_matches(char **matches UNUSED, int count UNUSED, int width UNUSED)
{
}

static void on_line(char *line)
{
	prompt.entered = true;
	prompt.line = line;
}

/* These begin a mode that the prompt cannot show, or read files while the loop waits. */
static void unbind_unfit(void)
{
	static rl_command_func_t *const unfit[] = {
		rl_digit_argument,	  rl_universal_argument,   rl_noninc_forward_search,
		rl_noninc_reverse_search, rl_start_kbd_macro,	   rl_vi_editing_mode,
		rl_re_read_init_file,	  rl_possible_completions, rl_insert_completions,
	};
	KEYMAP_ENTRY *const maps[] = { emacs_standard_keymap, emacs_meta_keymap,
				       emacs_ctlx_keymap };

	for (size_t i = 0; i < COUNT(unfit); i++)
		for (size_t j = 0; j < COUNT(maps); j++)
			rl_unbind_function_in_map(unfit[i], maps[j]);
}

void prompt_start(void)
{
	static const char *const settings[][2] = {
		{ "editing-mode", "emacs" },	{ "enable-bracketed-paste", "off" },
		{ "bell-style", "none" },	{ "input-meta", "on" },
		{ "output-meta", "on" },	{ "convert-meta", "off" },
		{ "disable-completion", "on" }, { "revert-all-at-newline", "on" },
	};

	prompt.nowhere = fopen("/dev/null", "r+e");
	rl_readline_name = "fieldcon";
	rl_instream = rl_outstream = prompt.nowhere;
	rl_catch_signals = rl_catch_sigwinch = rl_change_environment = 0;
	rl_prep_term_function = prepare_nothing;
	rl_deprep_term_function = do_nothing;
	rl_redisplay_function = do_nothing;
	rl_completion_display_matches_hook = show_no_matches;
	rl_getc_function = feed_next;
	rl_input_available_hook = feed_available;
	rl_initialize();
	for (size_t i = 0; i < COUNT(settings); i++)
		rl_variable_bind(settings[i][0], settings[i][1]);
	rl_bind_keyseq("\\e[3~", rl_delete);
	unbind_unfit();
	history_open();
}

static void feed(const char *bytes)
{
	buffer_add_text(&prompt.feed, bytes);
	while (feed_available() && !prompt.entered)
		rl_callback_read_char();
	buffer_clear(&prompt.feed);
}

static bool searching(void)
{
	return RL_ISSTATE(RL_STATE_ISEARCH);
}

/* An inputrc may bind the arrows' sequences otherwise, and Ctrl-R then mistakes their ESC. */
static void feed_key(int key)
{
	static const struct {
		int key;
		const char *bytes;
	} plain[] = {
		{ K_LEFT, "\002" },	 { K_RIGHT, "\006" }, { K_HOME, "\001" },
		{ K_END, "\005" },	 { K_UP, "\033[A" },  { K_DOWN, "\033[B" },
		{ K_DELETE, "\033[3~" },
	};

	for (size_t i = 0; i < COUNT(plain); i++)
		if (plain[i].key == key) {
			if (searching())
				feed("\n");
			feed(plain[i].bytes);
			return;
		}
	/* readline crashes on some sequences of two keys within a search, so the first one ends it.
	 */
	if (searching() &&
	    (key & K_ALT || (key < KEYMAP_SIZE && rl_get_keymap()[key].type == ISKMAP)))
		feed("\n");
	if (key & K_ALT)
		buffer_add_byte(&prompt.feed, K_ESCAPE);
	if ((key & ~K_ALT) < K_UP && (rl_end < LIMIT_TEXT || !key_is_text(key)))
		feed(key_text(key & ~K_ALT).text);
}

static void replace_word(const char *word, const char *ending)
{
	struct buffer text = { 0 };

	if (*word)
		words_quote(&text, word);
	buffer_add_text(&text, ending);
	rl_delete_text((int)prompt.word_start, rl_point);
	rl_point = (int)prompt.word_start;
	rl_insert_text(buffer_text(&text));
	buffer_free(&text);
}

static void gather_offers(void)
{
	char *head = xstrndup(rl_line_buffer, rl_point);
	struct list words = { 0 };
	bool files = false;

	prompt.word_start =
		complete_line(console_app(), prompt.device, head, &prompt.offers, &files);
	if (files && words_split(head + prompt.word_start, &words, NULL))
		offers_add_files(&prompt.offers, words.count ? words.items[0] : "");
	list_free(&words, free);
	free(head);
}

/* The first Tab adds what all offers share and lists them; further ones step through them. */
static void complete(int step)
{
	long count = (long)prompt.offers.count;

	if (count) {
		prompt.chosen = (MAX(prompt.chosen, step < 0 ? 0 : -1) + count + step) % count;
		replace_word(prompt.offers.items[prompt.chosen], "");
		return;
	}
	gather_offers();
	char *common = offers_common(&prompt.offers);
	bool whole =
		prompt.offers.count == 1 && *common && !strchr("=/:", common[strlen(common) - 1]);

	prompt.chosen = -1;
	if (whole || strlen(common) > rl_point - prompt.word_start)
		replace_word(common, whole ? " " : "");
	if (prompt.offers.count == 1)
		list_free(&prompt.offers, free);
	free(common);
}

static void run_line(void)
{
	char *line = prompt.line;
	struct device *device = prompt.device;

	overlay_close(&prompt.overlay);
	if (line && line[strspn(line, " ")]) {
		history_remember(line);
		/* If that device has gone, no other may take its place. */
		if (device && device->gone)
			console_message(ROLE_WARNING, _("That row is gone, so nothing was done."));
		else
			console_command(device, "%s", line + (*line == ':'));
	}
	free(line);
}

static bool key(struct overlay *overlay, int pressed)
{
	if ((pressed == K_TAB || pressed == K_BACK_TAB) && !searching()) {
		complete(pressed == K_TAB ? 1 : -1);
		return true;
	}
	list_free(&prompt.offers, free);
	if (pressed == K_ESCAPE && searching())
		feed("\n");
	else if (pressed == K_ESCAPE || (pressed == K_BACKSPACE && !rl_end && !searching()))
		overlay_close(overlay);
	else
		feed_key(pressed);
	if (prompt.entered)
		run_line();
	return true;
}

static void paste(struct overlay *overlay UNUSED, const char *text)
{
	list_free(&prompt.offers, free);
	if (searching())
		feed(text);
	else if (rl_end < LIMIT_TEXT)
		rl_insert_text(text);
}

/* While only a command's name is typed, its usage follows in grey. */
static void draw_usage(struct canvas line)
{
	size_t length = strcspn(rl_line_buffer, " ");
	char *name = xstrndup(rl_line_buffer, length);
	const struct command *command = command_find(name);

	if (command && command->usage && (size_t)rl_end == length + 1)
		canvas_text(line, (int)length + 1, 0, ROLE_DIM, command->usage);
	free(name);
}

/* readline words it as "(reverse-i-search)`text': ", in English only. */
static void draw_search(struct canvas *line)
{
	static const char *const names[] = { N_("(reverse-i-search)"), N_("(i-search)"),
					     N_("(failed reverse-i-search)"),
					     N_("(failed i-search)") };
	const char *rest = rl_display_prompt;

	for (size_t i = 0; i < COUNT(names); i++)
		if (text_starts(rest, names[i])) {
			canvas_take_left(line, canvas_text(*line, 0, 0, ROLE_KEY, _(names[i])));
			rest += strlen(names[i]);
		}
	canvas_take_left(line, canvas_text(*line, 0, 0, ROLE_KEY, rest));
}

static void draw(struct overlay *overlay UNUSED, struct canvas body, struct canvas line)
{
	char *masked = secret_mask_line(rl_line_buffer, true);

	if (prompt.offers.count)
		offers_draw(body, &prompt.offers, prompt.chosen, !prompt.word_start);
	canvas_fill(line, ROLE_NORMAL);
	canvas_take_left(&line, 1);
	if (searching() && rl_display_prompt)
		draw_search(&line);
	else
		canvas_take_left(&line, canvas_text(line, 0, 0, ROLE_KEY, ":"));
	draw_usage(line);
	size_t cursor = rl_point;

	if (masked && strncmp(masked, rl_line_buffer, cursor) != 0)
		cursor = strlen(masked);
	editor_draw(line, ROLE_NORMAL, masked ? masked : rl_line_buffer, cursor);
	free(masked);
}

static const struct hint *hints(struct overlay *overlay UNUSED)
{
	static const struct hint all[] = {
		{ "", N_("submit"), "enter" }, { "", N_("complete"), "tab" },
		{ "", N_("history"), "↑↓" },   { "", N_("search"), "ctrl-r" },
		{ "", N_("cancel"), "esc" },   { 0 },
	};

	return all;
}

static void release(struct overlay *overlay UNUSED)
{
	/* readline undoes edits to history entries only when a line ends, so one is thrown away. */
	if (!prompt.entered) {
		/* Ctrl-G ends whatever waits for another key, such as Ctrl-V or a search. */
		feed("\a");
		rl_callback_sigcleanup();
		rl_clear_message();
		rl_end_of_history(1, 0);
		feed("\r");
		free(prompt.line);
	}
	rl_callback_handler_remove();
	list_free(&prompt.offers, free);
	prompt.open = prompt.entered = false;
	prompt.line = NULL;
}

static const struct overlay_type prompt_type = {
	.layer = LAYER_INPUT,
	.typing = true,
	.draw = draw,
	.key = key,
	.paste = paste,
	.hints = hints,
	.release = release,
};

void console_prompt(const char *text)
{
	if (prompt.open)
		return;
	prompt.overlay.type = &prompt_type;
	prompt.device = console_selection().device;
	prompt.open = true;
	rl_callback_handler_install("", on_line);
	rl_insert_text(text);
	overlay_open(&prompt.overlay);
}

void prompt_stop(void)
{
	rl_clear_history();
	buffer_free(&prompt.feed);
	if (prompt.nowhere)
		fclose(prompt.nowhere);
}
