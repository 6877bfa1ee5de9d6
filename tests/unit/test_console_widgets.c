#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"
#include "tui/console/private.h"
#include "tui/widgets/grid.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/views_private.h"

static const char *screen_row(int y)
{
	static char text[512];
	char *end = text;

	for (int x = 0; x < grid.width; x++)
		if (grid_cell(x, y)->code)
			end = stpcpy(end, key_text((int)grid_cell(x, y)->code).text);
	while (end > text && end[-1] == ' ')
		end--;
	*end = '\0';
	return text;
}

static void text_is_clipped_by_cell_at_every_width(void **state UNUSED)
{
	const char *const expected[] = { "|", "…|", "… |", "世…|", "世… |", "世蓮a|", "世蓮a |" };

	for (int width = 0; width < (int)COUNT(expected); width++) {
		struct canvas screen = grid_begin(10, 1);

		canvas_text(screen, width, 0, ROLE_NORMAL, "|");
		canvas_text(canvas_part(screen, 0, 0, width, 1), 0, 0, ROLE_NORMAL, "世蓮a");
		assert_string_equal(screen_row(0), expected[width]);
	}
}

static void drawing_over_half_a_wide_character_blanks_the_other(void **state UNUSED)
{
	struct canvas screen = grid_begin(10, 1);

	canvas_text(screen, 0, 0, ROLE_NORMAL, "世蓮|");
	canvas_text(screen, 1, 0, ROLE_NORMAL, "ab");
	assert_string_equal(screen_row(0), " ab |");
}

static void control_codes_and_overrides_are_shown_escaped(void **state UNUSED)
{
	const char text[] = { 'a', 0x1B, '\r', (char)0xE2, (char)0x80, (char)0xAE, (char)0xFF, 0 };

	canvas_text(grid_begin(40, 1), 0, 0, ROLE_NORMAL, text);
	assert_string_equal(screen_row(0), "a\\x1b\\x0d\\u202e\\xff");
}

static void text_wraps_at_spaces_and_between_chinese_characters(void **state UNUSED)
{
	assert_int_equal(
		canvas_wrap(grid_begin(9, 4), 0, ROLE_NORMAL, "link is down\n链路已经断开"), 4);
	assert_string_equal(screen_row(0), "link is");
	assert_string_equal(screen_row(1), "down");
	assert_string_equal(screen_row(2), "链路已经");
	assert_string_equal(screen_row(3), "断开");
}

struct fruit {
	uint64_t id;
	const char *name, *weight;
};

static struct fruit fruits[] = {
	{ 1, "plum", "9 g" }, { 2, "melon", "1200 g" }, { 3, "fig", "-" }, { 4, "Pear", "80 g" }
};
static struct list basket;
static int formatted;

static void list_basket(void *context UNUSED, struct list *rows)
{
	LIST_EACH (&basket, struct fruit, fruit)
		list_add(rows, fruit);
}

static enum role fruit_cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct fruit *fruit = row;

	formatted++;
	buffer_add_text(out, column ? fruit->weight : fruit->name);
	return ROLE_NORMAL;
}

static uint64_t fruit_id(void *context UNUSED, const void *row)
{
	return ((const struct fruit *)row)->id;
}

static const struct column columns[] = { { "Name", 0, 0 }, { "Weight", 0, COLUMN_RIGHT }, { 0 } };
static const struct table_def fruit_table = {
	.columns = columns, .rows = list_basket, .cell = fruit_cell, .id = fruit_id
};
static const struct table_def fruit_log = { .columns = columns,
					    .flags = TABLE_LOG,
					    .rows = list_basket,
					    .cell = fruit_cell,
					    .id = fruit_id };

static struct table *drawn(const struct table_def *def)
{
	table_render(table_of(def), grid_begin(30, 6), NULL, true);
	return table_of(def);
}

static int fill_basket(void **state UNUSED)
{
	for (size_t i = 0; i < COUNT(fruits); i++)
		list_add(&basket, &fruits[i]);
	return 0;
}

static int empty_basket(void **state UNUSED)
{
	list_free(&basket, NULL);
	table_free_all();
	return 0;
}

static void wide_table_keeps_its_columns_together(void **state UNUSED)
{
	static const struct column growing[] = { { "Name", 0, COLUMN_GROW },
						 { "Weight", 0, 0 },
						 { 0 } };
	static const struct table_def def = { .columns = growing,
					      .rows = list_basket,
					      .cell = fruit_cell };

	table_render(table_of(&def), grid_begin(150, 6), NULL, true);
	assert_string_equal(screen_row(2), " melon      1200 g");
}

static void selection_follows_its_row_when_another_vanishes(void **state UNUSED)
{
	struct table *table = drawn(&fruit_table);

	table_move(table, MOVE_DOWN);
	list_remove(&basket, &fruits[0]);
	assert_ptr_equal(table_selected(table), &fruits[1]);
}

static void vanished_row_selects_nothing_until_the_screen_shows_it(void **state UNUSED)
{
	struct table *table = drawn(&fruit_table);

	list_remove(&basket, &fruits[0]);
	assert_null(table_selected(table));
	assert_ptr_equal(table_selected(drawn(&fruit_table)), &fruits[1]);
}

static void numbers_sort_as_numbers_with_missing_ones_last(void **state UNUSED)
{
	table_sort(table_of(&fruit_table), 2, true);
	drawn(&fruit_table);
	assert_string_equal(screen_row(0), " Name   Weight↓");
	assert_string_equal(screen_row(1), "▸melon   1200 g");
	assert_string_equal(screen_row(2), " Pear      80 g");
	assert_string_equal(screen_row(4), " fig          -");
}

static void filter_needs_every_word_in_any_case(void **state UNUSED)
{
	struct table *table = table_of(&fruit_table);

	table_set_filter(table, "p");
	assert_int_equal(table_count(table), 2);
	table_set_filter(table, "p !80");
	assert_int_equal(table_count(table), 1);
	assert_ptr_equal(table_selected(table), &fruits[0]);
}

static void only_rows_on_screen_are_formatted(void **state UNUSED)
{
	for (int i = 0; i < 10000; i++)
		list_add(&basket, &fruits[3]);
	formatted = 0;
	drawn(&fruit_table);
	assert_int_equal(formatted, 5 * 2);
}

static void log_filters_each_row_once_and_follows_the_newest(void **state UNUSED)
{
	struct fruit peach = { 5, "peach", "90 g" };
	struct table *table = table_of(&fruit_log);

	table_set_filter(table, "p");
	drawn(&fruit_log);
	list_add(&basket, &peach);
	formatted = 0;
	assert_int_equal(table_count(table), 3);
	assert_int_equal(formatted, 2);
	assert_ptr_equal(table_selected(drawn(&fruit_log)), &peach);
	table_move(table, MOVE_UP);
	assert_false(table_following(table));
}

static void rows_replaced_since_the_drawing_are_the_ones_selected(void **state UNUSED)
{
	static const struct rows_view view = { .id = "name" };
	cJSON *rows = cJSON_Parse("[{\"name\": \"well\", \"state\": \"raised\"}]");

	rows_draw(grid_begin(40, 5), NULL, &rows, &view);
	cJSON_Delete(rows);
	rows = cJSON_Parse("[{\"name\": \"well\", \"state\": \"cleared\"}]");
	assert_string_equal(json_string(table_selected(rows_table(&view)), "state"), "cleared");
	cJSON_Delete(rows);
	rows_free_all();
	places_free();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(text_is_clipped_by_cell_at_every_width),
		cmocka_unit_test(drawing_over_half_a_wide_character_blanks_the_other),
		cmocka_unit_test(control_codes_and_overrides_are_shown_escaped),
		cmocka_unit_test(text_wraps_at_spaces_and_between_chinese_characters),
		cmocka_unit_test_setup_teardown(selection_follows_its_row_when_another_vanishes,
						fill_basket, empty_basket),
		cmocka_unit_test_setup_teardown(
			vanished_row_selects_nothing_until_the_screen_shows_it, fill_basket,
			empty_basket),
		cmocka_unit_test_setup_teardown(numbers_sort_as_numbers_with_missing_ones_last,
						fill_basket, empty_basket),
		cmocka_unit_test_setup_teardown(filter_needs_every_word_in_any_case, fill_basket,
						empty_basket),
		cmocka_unit_test_setup_teardown(only_rows_on_screen_are_formatted, fill_basket,
						empty_basket),
		cmocka_unit_test_setup_teardown(log_filters_each_row_once_and_follows_the_newest,
						fill_basket, empty_basket),
		cmocka_unit_test_setup_teardown(wide_table_keeps_its_columns_together, fill_basket,
						empty_basket),
		cmocka_unit_test(rows_replaced_since_the_drawing_are_the_ones_selected),
	};

	setlocale(LC_CTYPE, "C.UTF-8");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
