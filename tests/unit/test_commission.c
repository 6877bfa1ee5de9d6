#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/action.h"
#include "backend/commission/checkout.h"
#include "backend/commission/trial.h"
#include "tests/unit/bench_site.h"

static bool meets(const char *text, struct value value, const char *unit)
{
	struct error err = { 0 };
	struct expect expect;

	expect_parse(&expect, text, &err);
	assert_string_equal(err.text, "");
	bool met = expect_met(&expect, &value, unit, NULL);

	expect_free(&expect);
	return met;
}

TEST(every_spelling_of_a_range_has_the_same_ends)
{
	static const char *const texts[] = {
		"209..231",    "209 .. 231", "209~231",	    "２０９～２３１", "209,0..231,0",
		"209V..231 v", "209。。231", "220±5%",	    "220 ± 5 ％",     "220+/-11",
		"220V±5%",     "220,0+-11",  "2.09E2..231", "209-231",
	};

	for (size_t i = 0; i < COUNT(texts); i++) {
		assert_true(meets(texts[i], value_number(209), "V"));
		assert_true(meets(texts[i], value_number(231), "V"));
		assert_false(meets(texts[i], value_number(208.9), "V"));
		assert_false(meets(texts[i], value_number(231.1), "V"));
	}
}

TEST(negative_numbers_and_comparisons_are_read)
{
	assert_true(meets("-10..-2", value_number(-2.6), ""));
	assert_true(meets("-48±10%", value_number(-52.8), ""));
	assert_true(meets(">=5", value_number(5), ""));
	assert_false(meets(">5", value_number(5), ""));
	assert_true(meets("<1,5", value_number(1.4), ""));
	assert_true(meets("1.234,5", value_number(1234.5), ""));
	assert_true(meets("1,234.5", value_number(1234.5), ""));
	assert_true(meets("0,125", value_number(0.125), ""));
}

TEST(a_number_matches_at_a_plcs_precision_and_no_wider)
{
	assert_true(meets("45.5", value_number(45.500001), ""));
	assert_false(meets("45.5", value_number(45.501), ""));
	assert_false(meets("100000000", value_number(100000001), ""));
}

TEST(words_match_in_any_case_and_nothing_matches_no_value)
{
	static const struct word states[] = { { 2, "running", NULL }, { 0 } };

	assert_true(meets("ON", value_bool(true), ""));
	assert_true(meets("开", value_bool(true), ""));
	assert_false(meets("关", value_bool(true), ""));
	assert_true(meets("FALSE", value_bool(false), ""));
	assert_true(meets("1", value_bool(true), ""));
	assert_true(meets("Running", value_word(states, 2), ""));
	assert_true(meets("2", value_word(states, 2), ""));
	assert_true(meets("1.0.1", value_text("1.0.1"), ""));
	assert_true(meets("007", value_text("007"), ""));
	assert_false(meets("7", value_text("007"), ""));
	assert_false(meets("on", value_number(2), ""));
	assert_false(meets("off", value_none(), ""));
	assert_false(meets("0", value_none(), ""));
	assert_false(meets("change", value_text("change"), ""));
}

TEST(a_unit_must_be_the_points_own)
{
	assert_true(meets("0..50 m3/h", value_number(48), "m³/h"));
	assert_false(meets("0..50 kV", value_number(48), "V"));
}

TEST(a_broken_or_ambiguous_expectation_is_refused)
{
	static const char *const texts[] = { "",     "218..",  "232..218", "1..2..3", "a..b",
					     "220±", "220±-5", "1,234",	   "1...5",   ">" };
	struct expect expect;

	for (size_t i = 0; i < COUNT(texts); i++) {
		assert_false(expect_parse(&expect, texts[i], NULL));
		expect_free(&expect);
	}
}

TEST(keywords_count_only_where_the_whole_cell_fits)
{
	static const struct {
		const char *text;
		enum expect_type type;
		int64_t within, hold;
	} cases[] = {
		{ "running within 10s", EXPECT_WORD, 10000, 0 },
		{ "10..14 A FOR 2 min", EXPECT_RANGE, 0, 120000 },
		{ "on within 500ms for 30s", EXPECT_WORD, 500, 30000 },
		{ "on for 30s within 5秒", EXPECT_WORD, 5000, 30000 },
		{ "as meter flow rate ±1% for 3s", EXPECT_AGREES, 0, 3000 },
		{ "calibrate -5..5 m ±0.5%FS down as ref level", EXPECT_CALIBRATE, 0, 0 },
		{ "ready for use", EXPECT_WORD, 0, 0 },
		{ "as built", EXPECT_WORD, 0, 0 },
		{ "calibrate now", EXPECT_WORD, 0, 0 },
		{ "within 5s", EXPECT_WORD, 0, 0 },
	};
	static const char *const wrong[] = { "calibrate 10..0 ±1%FS", "calibrate 0..10 ±1",
					     "calibrate 0..10", "as meter ±1%", "14..10 for 5s" };
	struct expect expect;

	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_true(expect_parse(&expect, cases[i].text, NULL));
		assert_string_equal(expect.text, cases[i].text);
		assert_int_equal(expect.type, cases[i].type);
		assert_int_equal(expect.within, cases[i].within);
		assert_int_equal(expect.hold, cases[i].hold);
		expect_free(&expect);
	}
	for (size_t i = 0; i < COUNT(wrong); i++) {
		assert_false(expect_parse(&expect, wrong[i], NULL));
		expect_free(&expect);
	}
}

static void tell(enum checkout_event event UNUSED, struct list_row *row UNUSED)
{
}

struct walk {
	struct link *link;
	struct checkout *checkout;
	struct list_row *first, *second;
};

/* The frame in which a relay board gives its eight inputs. */
static void inputs(const struct walk *walk, uint8_t mask)
{
	const uint8_t frame[] = { 0x02, 0, 0, 0x01, 5, 0, 0, 8, mask, 0, 0, 0 };

	bench_receive(walk->link, NULL, frame, sizeof frame);
	loop_advance(walk->link->site->loop, 400);
}

static struct walk start(const char *first, const char *second, uint8_t mask)
{
	struct walk walk = { .link = bench_open("relay://127.0.0.1") };
	const char *id = walk.link->device->id;
	char *text = xformat("device,point,expect\n%s,%s\n%s,%s\n", id, first, id, second);
	struct point_list *list = point_list_parse("list.csv", text, NULL);

	free(text);
	inputs(&walk, mask);
	assert_true(point_list_bind(list, walk.link->site, NULL));
	walk.checkout = checkout_new(list, walk.link->site, tell, NULL);
	walk.first = list->rows.items[0];
	walk.second = list->rows.items[1];
	checkout_begin(walk.checkout, false);
	return walk;
}

static void finish(struct walk *walk)
{
	checkout_free(walk->checkout);
	bench_close(walk->link);
}

TEST(an_action_is_read_at_any_width_but_its_text_is_kept)
{
	static const char *const cases[][2] = { { "ｉｎ．１．ｎａｍｅ＝水泵（１）", "水泵（１）" },
						{ "水泵（１）", "水泵（１）" },
						{ "ｓｅｔ\u3000ｏｕｔ．１＝开", "on" } };
	struct link *link = bench_open("relay://127.0.0.1");

	for (size_t i = 0; i < COUNT(cases); i++) {
		struct list_row row = { .device = link->device,
					.point = "in.1.name",
					.action = (char *)cases[i][0] };
		struct list requests = { 0 };

		assert_true(row_requests(&row, &requests, NULL));
		const struct request *request = requests.items[0];
		const struct argument *argument = request->args.items[0];

		assert_string_equal(argument->text, cases[i][1]);
		list_free(&requests, request_free);
	}
	bench_close(link);
}

TEST(letting_go_of_the_last_sensor_is_no_crossed_wire)
{
	struct walk walk = start("in.1,on", "in.2,on", 0);

	inputs(&walk, 0x01);
	assert_int_equal(walk.first->result, RESULT_PASS);
	assert_int_equal(walk.first->time, BENCH_WALL + 400);
	inputs(&walk, 0x00);
	assert_ptr_equal(walk.checkout->row, walk.second);
	assert_int_equal(walk.second->result, RESULT_OPEN);
	finish(&walk);
}

TEST(another_input_is_blamed_until_the_right_one_comes)
{
	struct walk walk = start("in.3,on", "in.4,on", 0);

	inputs(&walk, 0x08);
	assert_int_equal(walk.first->result, RESULT_FAIL);
	assert_non_null(strstr(walk.first->detail, "in.4 changed instead"));
	assert_int_equal(walk.second->result, RESULT_OPEN);
	inputs(&walk, 0x04);
	assert_int_equal(walk.first->result, RESULT_PASS);
	assert_non_null(strstr(walk.first->detail, "in.4 changed too"));
	finish(&walk);
}

TEST(a_wrong_input_is_blamed_even_when_it_returns_to_how_it_was_found)
{
	struct walk walk = start("in.3,on", "in.5,on", 0x08);

	walk.checkout->away = true;
	inputs(&walk, 0x00);
	walk.checkout->away = false;
	inputs(&walk, 0x08);
	assert_int_equal(walk.first->result, RESULT_FAIL);
	assert_non_null(strstr(walk.first->detail, "in.4 changed instead"));
	finish(&walk);
}

TEST(a_return_that_may_be_either_is_named_when_the_row_fails)
{
	struct walk walk = start("in.1,on", "in.2,off", 0x02);

	inputs(&walk, 0x03);
	inputs(&walk, 0x02);
	assert_int_equal(walk.second->result, RESULT_OPEN);
	assert_true(checkout_judge(walk.checkout, RESULT_FAIL, NULL, NULL));
	assert_non_null(strstr(walk.second->detail, "in.1 went back"));
	finish(&walk);
}

TEST(an_input_that_is_already_as_expected_must_still_move)
{
	struct walk walk = start("in.1,on", "in.2,change", 0x03);

	inputs(&walk, 0x03);
	assert_int_equal(walk.first->result, RESULT_OPEN);
	inputs(&walk, 0x02);
	assert_int_equal(walk.first->result, RESULT_OPEN);
	inputs(&walk, 0x03);
	assert_int_equal(walk.first->result, RESULT_PASS);
	assert_int_equal(walk.second->result, RESULT_OPEN);
	inputs(&walk, 0x01);
	assert_int_equal(walk.second->result, RESULT_PASS);
	finish(&walk);
}

TEST(a_change_behind_a_dead_link_is_no_trip)
{
	struct walk walk = start("in.1,on", "in.2,on", 0);

	link_set_state(walk.link, LINK_DOWN, "cable pulled");
	link_set_state(walk.link, LINK_UP, "");
	inputs(&walk, 0x01);
	assert_int_equal(walk.first->result, RESULT_OPEN);
	finish(&walk);
}

TEST(within_is_measured_and_a_hold_needs_a_value_from_its_end)
{
	struct walk walk = start("in.1,on within 5s for 2s", "in.2,on for 2s", 0x02);
	struct trial *trial = trial_start(walk.first->sequence, HOW_SEEN, 10 * SECOND);

	loop_advance(walk.link->site->loop, 1500);
	inputs(&walk, 0x03);
	loop_advance(walk.link->site->loop, 3 * SECOND);
	assert_int_equal(walk.first->result, RESULT_OPEN);
	inputs(&walk, 0x03);
	assert_int_equal(walk.first->result, RESULT_PASS);
	assert_true(json_get(walk.first->measured, "seconds")->valuedouble == 1.5);
	trial_free(trial);
	trial = trial_start(walk.second->sequence, HOW_SEEN, 10 * SECOND);
	inputs(&walk, 0x03);
	inputs(&walk, 0x01);
	inputs(&walk, 0x03);
	assert_int_equal(walk.second->result, RESULT_FAIL);
	assert_string_equal(walk.second->detail, "It held for only 0.4 of 2 s.");
	trial_free(trial);
	finish(&walk);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_spelling_of_a_range_has_the_same_ends),
		cmocka_unit_test(negative_numbers_and_comparisons_are_read),
		cmocka_unit_test(a_number_matches_at_a_plcs_precision_and_no_wider),
		cmocka_unit_test(words_match_in_any_case_and_nothing_matches_no_value),
		cmocka_unit_test(a_unit_must_be_the_points_own),
		cmocka_unit_test(a_broken_or_ambiguous_expectation_is_refused),
		cmocka_unit_test(keywords_count_only_where_the_whole_cell_fits),
		cmocka_unit_test(within_is_measured_and_a_hold_needs_a_value_from_its_end),
		cmocka_unit_test(an_action_is_read_at_any_width_but_its_text_is_kept),
		cmocka_unit_test(letting_go_of_the_last_sensor_is_no_crossed_wire),
		cmocka_unit_test(another_input_is_blamed_until_the_right_one_comes),
		cmocka_unit_test(a_wrong_input_is_blamed_even_when_it_returns_to_how_it_was_found),
		cmocka_unit_test(a_return_that_may_be_either_is_named_when_the_row_fails),
		cmocka_unit_test(an_input_that_is_already_as_expected_must_still_move),
		cmocka_unit_test(a_change_behind_a_dead_link_is_no_trip),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
