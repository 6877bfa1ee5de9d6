#include <string.h>

#include "tests/unit/unit.h"
#include "tui/console/keymap.h"
#include "tui/console/theme.h"

static int whole_key(const char *bytes)
{
	struct input input;

	assert_int_equal(key_decode(bytes, strlen(bytes), false, &input), strlen(bytes));
	return input.key;
}

static void sequences_of_common_terminals_decode(void **state UNUSED)
{
	assert_int_equal(whole_key("\033[A"), K_UP);
	assert_int_equal(whole_key("\033OA"), K_UP);
	assert_int_equal(whole_key("\033[1;5C"), K_RIGHT);
	assert_int_equal(whole_key("\033[1~"), K_HOME);
	assert_int_equal(whole_key("\033[6~"), K_PAGE_DOWN);
	assert_int_equal(whole_key("\033[Z"), K_BACK_TAB);
	assert_int_equal(whole_key("\033[[A"), K_F1);
	assert_int_equal(whole_key("\033[24~"), K_F1 + 11);
	assert_int_equal(whole_key("\033v"), K_ALT | 'v');
	assert_int_equal(whole_key("\r\n"), K_ENTER);
}

static void unknown_sequence_is_swallowed_whole(void **state UNUSED)
{
	assert_int_equal(whole_key("\033[?1;2y"), K_UNKNOWN);
	assert_int_equal(whole_key("\033[12;40R"), K_UNKNOWN);
}

static void key_split_over_reads_waits_for_its_rest(void **state UNUSED)
{
	const char *const keys[] = { "泵", "\033[5~", "\033[<0;12;7M", "\033OP" };
	struct input input;

	for (size_t i = 0; i < COUNT(keys); i++)
		for (size_t length = 1; length < strlen(keys[i]); length++)
			assert_int_equal(key_decode(keys[i], length, false, &input), 0);
	assert_int_equal(whole_key("泵"), 0x6CF5);
}

static void lone_escape_is_a_key_once_nothing_follows(void **state UNUSED)
{
	struct input input;

	assert_int_equal(key_decode("\033", 1, true, &input), 1);
	assert_int_equal(input.key, K_ESCAPE);
}

static void mouse_report_gives_its_cell_from_zero(void **state UNUSED)
{
	struct input input;

	key_decode("\033[<0;12;7M", 10, false, &input);
	assert_int_equal(input.key, K_CLICK);
	assert_int_equal(input.x, 11);
	assert_int_equal(input.y, 6);
	assert_int_equal(whole_key("\033[<0;12;7m"), K_UNKNOWN);
	assert_int_equal(whole_key("\033[<65;1;1M"), K_WHEEL_DOWN);
}

static void key_names_read_back(void **state UNUSED)
{
	const char *const names[] = { "a",     "G",	"ctrl-r",    "alt-<",	  "f10", "泵",
				      "enter", "space", "backspace", "shift-tab", "up" };
	int key;

	for (size_t i = 0; i < COUNT(names); i++) {
		assert_true(key_parse(names[i], &key, NULL));
		assert_string_equal(key_name(key).text, names[i]);
	}
}

static void assert_refused(const struct config_format *format, const char *text, const char *place,
			   const char *advice)
{
	struct look looks[ROLE_COUNT];
	struct list bindings = { 0 };
	struct error err;
	void *context = format == &theme_format ? (void *)looks : (void *)&bindings;

	assert_false(config_parse(format, "mine", text, context, &err));
	assert_non_null(strstr(err.text, place));
	assert_non_null(strstr(err.text, advice));
	list_free(&bindings, binding_free);
}

static void mistake_gets_file_line_and_nearest_word(void **state UNUSED)
{
	assert_refused(&keymap_format, "version 1\n\nbnd global q quit", "mine:3", "\"bind\"");
	assert_refused(&keymap_format, "version 1\nbind globl q quit", "mine:2", "\"global\"");
	assert_refused(&keymap_format, "version 1\nbind global entr quit", "mine:2", "\"enter\"");
	assert_refused(&keymap_format, "version 1\nbind global q qiut", "mine:2", "\"quit\"");
	assert_refused(&keymap_format, "version 1\ninclude emac", "mine:2", "\"emacs\"");
	assert_refused(&theme_format, "version 1\ncolor alram red default", "mine:2", "\"alarm\"");
	assert_refused(&theme_format, "version 1\ncolor alarm 9/gren default", "mine:2",
		       "\"green\"");
	assert_refused(&theme_format, "version 1\ncolor alarm 256 default", "mine:2", "0..255");
}

static void file_needs_a_version_that_we_know(void **state UNUSED)
{
	assert_refused(&theme_format, "color alarm red default", "mine:1", "version 1");
	assert_refused(&theme_format, "# new\nversion 2", "mine:2", "newer");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sequences_of_common_terminals_decode),
		cmocka_unit_test(unknown_sequence_is_swallowed_whole),
		cmocka_unit_test(key_split_over_reads_waits_for_its_rest),
		cmocka_unit_test(lone_escape_is_a_key_once_nothing_follows),
		cmocka_unit_test(mouse_report_gives_its_cell_from_zero),
		cmocka_unit_test(key_names_read_back),
		cmocka_unit_test(mistake_gets_file_line_and_nearest_word),
		cmocka_unit_test(file_needs_a_version_that_we_know),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
