/* The guard, clients, batches and turn-taking, against a lamp that exists only here. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/core/read_only.h"
#include "backend/loop/task.h"

/* A user, who answers when the test says so. */
struct person {
	struct client *client;
	struct task *task;
	const struct question *question;
	int asked;
	bool yes;
};

static struct {
	struct site *site;
	struct device *lamp;
	struct person ann, bob;
	struct buffer wire, journal;
	struct list requests;
	struct batch batch;
	enum outcome outcome; /* the batch's */
} bench;

static bool wire_send(struct link *link, const char *topic UNUSED, const void *data,
		      size_t length UNUSED)
{
	buffer_printf(&bench.wire, "%s:%s ", link->name, (const char *)data);
	return true;
}

static void wire_close(struct link *link UNUSED, bool orderly UNUSED)
{
}

static const struct transport wire = { .open = link_opened,
				       .close = wire_close,
				       .send = wire_send };

static bool say(struct request *request, const char *text)
{
	return request_write(request, NULL, text, strlen(text));
}

static void set_level(struct request *request)
{
	const struct argument *argument = request->args.items[0];

	if (argument->value.number == 13)
		request_end(request, OUTCOME_INVALID, "unlucky");
	else if (guard_pass(request, &(struct change){ 0 }) && say(request, argument->text))
		request_end(request, argument->value.number == 66 ? OUTCOME_REFUSED : OUTCOME_SENT,
			    "%s", "");
}

static void command(struct request *request)
{
	if (guard_pass(request, &(struct change){ .before = "warm" }) &&
	    say(request, request->action->name))
		request_end(request, OUTCOME_SENT, "%s", "");
}

static void toggle(struct request *request)
{
	bool lit = point_find(request->device, "level")->value.number > 0;
	const struct change change = { .point = "level",
				       .before = lit ? "lit" : "dark",
				       .after = lit ? "dark" : "lit",
				       .relative = true };

	if (guard_pass(request, &change) && say(request, change.after))
		request_end(request, OUTCOME_SENT, "%s", "");
}

static void flash(struct request *request)
{
	if (!guard_pass(request, &(struct change){ 0 }) || !say(request, "on"))
		return;
	request_pause(request, SECOND);
	request_begin_ending(request, 5 * SECOND);
	if (request_await_link(request) && say(request, "off"))
		request_end(request, OUTCOME_SENT, "%s", "");
}

static void sneak(struct request *request)
{
	say(request, "sneak");
}

/* Two exchanges, of 2 s each. */
static void read_slowly(struct request *request)
{
	const char *tag = request_arg(request, "tag")->text;

	for (int i = 0; i < 2 && request_ask(request, NULL, tag, strlen(tag)); i++) {
		request_receive(request, 2 * SECOND);
		request_make_way(request);
	}
	if (request_alive(request))
		request_answered(request);
}

static const struct kind lamp_kind = {
	.name = "lamp",
	.points = (const struct point_def[]){ { .name = "level",
						.spec = { SPEC_INTEGER, 0, 100 },
						.flags = POINT_WRITABLE },
					      { 0 } },
	.actions =
		(const struct action_def[]){
			{ .name = "reboot", .risk = RISK_DISRUPTIVE, .run = command },
			{ .name = "stop", .risk = RISK_STOP, .run = command },
			{ .name = "toggle", .risk = RISK_CONTROL, .run = toggle },
			{ .name = "sneak", .risk = RISK_CONTROL, .run = sneak },
			{ .name = "flash",
			  .risk = RISK_CONTROL,
			  .flags = ACTION_MUST_END,
			  .run = flash },
			{ .name = "read", .args = { { .name = "tag" } }, .run = read_slowly },
			{ 0 } },
	.set = set_level,
};
static const struct scheme plain = { "lamp", "tcp", 7, &lamp_kind, "" };
static const struct scheme web = { "lamp+http", "http", 80, &lamp_kind, "" };

static bool claim(struct frame *frame UNUSED, struct buffer *masked UNUSED)
{
	return true;
}

static void receive(const struct frame *frame UNUSED)
{
}

static const struct driver lamp_driver = { .name = "lamp", .claim = claim, .receive = receive };

static void pass(int64_t ms)
{
	loop_advance(bench.site->loop, ms);
}

static void report(struct device *lamp, int level)
{
	point_update(lamp, value_number(level), "level");
}

static struct device *add_lamp(const char *name, const struct scheme *scheme, const char *host,
			       int port)
{
	struct link *link = xcalloc(1, sizeof *link);

	*link = (struct link){ .site = bench.site,
			       .scheme = scheme,
			       .driver = &lamp_driver,
			       .url = xformat("%s://%s:%d", scheme->name, host, port),
			       .host = xstrdup(host),
			       .port = port };
	link_adopt(link, name, NULL);
	link->transport = &wire;
	link_start(link);
	report(link->device, 0);
	return link->device;
}

static void protect(struct device *lamp)
{
	assert_true(
		options_set(&lamp->link->options, option_find_anywhere("read_only"), "on", NULL));
}

static bool confirm(void *context, const struct question *question)
{
	struct person *person = context;

	person->asked++;
	person->yes = false;
	person->question = question;
	person->task = task_current();
	task_wait(FOREVER);
	person->question = NULL;
	return person->yes;
}

static char *secret(void *context, const char *prompt, bool twice UNUSED)
{
	return confirm(context, &(struct question){ .text = prompt }) ? xstrdup("sesame") : NULL;
}

static void answer(struct person *person, bool yes)
{
	assert_non_null(person->question);
	person->yes = yes;
	task_wake(person->task);
	pass(1);
}

static void leave(struct person *person)
{
	client_leave(person->client);
	person->client = NULL;
	pass(1);
}

static void record(void *context UNUSED, struct request *request)
{
	buffer_printf(&bench.journal, "%s was %s after [%s]; ", request->client->user,
		      request->before, buffer_text(&bench.wire));
}

static int set_up(void **state UNUSED)
{
	memset(&bench, 0, sizeof bench);
	bench.site = site_new(loop_new_virtual(0));
	pass(1);
	bench.lamp = add_lamp("hall", &plain, "192.0.2.1", 7);
	bench.ann.client =
		client_join(bench.site, "ann", (struct asker){ confirm, secret, &bench.ann });
	bench.bob.client =
		client_join(bench.site, "bob", (struct asker){ confirm, secret, &bench.bob });
	return 0;
}

static int tear_down(void **state UNUSED)
{
	struct loop *loop = bench.site->loop;

	while (bench.site->guard.clients.count)
		client_leave(bench.site->guard.clients.items[0]);
	pass(MINUTE);
	site_close(bench.site);
	list_free(&bench.requests, request_free);
	list_free(&bench.batch.requests, NULL);
	site_free(bench.site);
	loop_free(loop);
	buffer_free(&bench.wire);
	buffer_free(&bench.journal);
	return 0;
}

/* "level=5", "flash" or "read a". */
static struct request *make(struct device *lamp, const char *line)
{
	char *rest = xstrdup(line);
	char *word = strsep(&rest, " ");

	if (strchr(word, '='))
		assert_true(request_new_sets(lamp, 1, &word, &bench.requests, NULL));
	else
		list_add(&bench.requests, request_new_action(lamp, word, !!rest, &rest, NULL));
	free(word);
	return bench.requests.items[bench.requests.count - 1];
}

static struct request *start_on(struct device *lamp, struct client *client, const char *line)
{
	struct request *request = make(lamp, line);

	request_set_client(request, client);
	request_submit(request, request_keep);
	pass(1);
	return request;
}

static struct request *start(const struct person *person, const char *line)
{
	return start_on(bench.lamp, person->client, line);
}

static void run_batch(void *context UNUSED)
{
	bench.outcome = batch_run(&bench.batch);
}

static void start_batch(struct request *first, struct request *second)
{
	bench.batch.client = bench.ann.client;
	list_add(&bench.batch.requests, first);
	list_add(&bench.batch.requests, second);
	task_start(bench.site->loop, run_batch, NULL);
	pass(1);
}

#define assert_sent(text) assert_string_equal(buffer_text(&bench.wire), text)

static void assert_reads(const struct person *person, const char *expected)
{
	struct buffer text = { 0 };

	person->question->retell(person->question->context, &text, true);
	assert_string_equal(buffer_text(&text), expected);
	buffer_free(&text);
}

TEST(a_write_waits_for_a_yes_and_is_journalled_before_it_leaves)
{
	bench.site->guard.record = record;
	const struct request *request = start(&bench.ann, "level=5");

	assert_string_equal(bench.ann.question->text, "hall: set level=5  (now 0, then 5)");
	assert_null(bench.ann.question->word);
	pass(MINUTE);
	assert_sent("");
	answer(&bench.ann, true);
	assert_int_equal(request->outcome, OUTCOME_SENT);
	assert_sent("hall:5 ");
	assert_string_equal(bench.journal.data, "ann was 0 after []; ");
}

TEST(nothing_leaves_after_a_no_or_without_the_guard_or_without_a_client)
{
	const struct request *request = start(&bench.ann, "level=5");

	answer(&bench.ann, false);
	assert_int_equal(request->outcome, OUTCOME_BLOCKED);
	bench.ann.client->yes = true;
	start(&bench.ann, "sneak");
	assert_int_equal(start_on(bench.lamp, NULL, "level=5")->outcome, OUTCOME_BLOCKED);
	bench.bob.client->asker.confirm = NULL;
	assert_int_equal(start(&bench.bob, "level=5")->outcome, OUTCOME_BLOCKED);
	assert_sent("");
}

TEST(arming_covers_ordinary_writes_of_one_client_until_it_runs_out)
{
	bench.ann.client->armed_until = loop_now(bench.site->loop) + MINUTE;
	start(&bench.ann, "level=1");
	start(&bench.bob, "level=2");
	answer(&bench.bob, false);
	start(&bench.ann, "reboot");
	assert_string_equal(bench.ann.question->word, "hall");
	answer(&bench.ann, false);
	pass(MINUTE);
	start(&bench.ann, "level=3");
	assert_int_equal(bench.ann.asked, 2);
	assert_sent("hall:1 ");
}

TEST(yes_lock_and_read_only_bind_their_own_client_alone)
{
	bench.ann.client->yes = bench.bob.client->yes = true;
	bench.ann.client->locked = true;
	assert_int_equal(start(&bench.ann, "level=1")->outcome, OUTCOME_BLOCKED);
	start(&bench.ann, "stop");
	start(&bench.bob, "reboot");
	bench.ann.client->read_only = true;
	assert_int_equal(start(&bench.ann, "stop")->outcome, OUTCOME_BLOCKED);
	start(&bench.bob, "level=2");
	bench.site->guard.passive = true;
	assert_int_equal(start(&bench.bob, "level=3")->outcome, OUTCOME_BLOCKED);
	assert_sent("hall:stop hall:reboot hall:2 ");
}

TEST(a_yes_does_not_outlast_a_lock_or_the_connection)
{
	const struct request *request = start(&bench.ann, "level=1");

	bench.ann.client->locked = true;
	answer(&bench.ann, true);
	assert_int_equal(request->outcome, OUTCOME_BLOCKED);
	request = start(&bench.bob, "level=2");
	link_stop(bench.lamp->link);
	link_start(bench.lamp->link);
	answer(&bench.bob, true);
	assert_int_equal(request->outcome, OUTCOME_UNREACHABLE);
	assert_sent("");
}

TEST(a_client_that_leaves_ends_its_pulse_and_declines_only_its_own_questions)
{
	const struct request *pulse = start(&bench.ann, "flash");

	answer(&bench.ann, true);
	const struct request *hers = start(&bench.ann, "level=1");

	start(&bench.bob, "level=2");
	bench.ann.yes = true;
	leave(&bench.ann);
	assert_sent("hall:on hall:off ");
	assert_string_equal(pulse->client->user, "ann");
	assert_int_equal(hers->outcome, OUTCOME_BLOCKED);
	assert_int_equal(start_on(bench.lamp, pulse->client, "level=3")->outcome, OUTCOME_BLOCKED);
	answer(&bench.bob, true);
	start_on(bench.lamp, pulse->client, "stop");
	assert_sent("hall:on hall:off hall:2 hall:stop ");
}

TEST(the_site_sends_by_itself_only_while_some_client_may_write)
{
	bench.ann.client->read_only = true;
	assert_null(guard_forbids(NULL, bench.lamp));
	bench.bob.client->locked = true;
	assert_non_null(guard_forbids(NULL, bench.lamp));
	leave(&bench.ann);
	leave(&bench.bob);
	assert_non_null(guard_forbids(NULL, bench.lamp));
}

static void log_in(struct request *request)
{
	free(guard_secret(request, "Password", false));
}

TEST(a_login_asks_the_client_that_waits_for_the_link)
{
	struct request *login = request_new(bench.lamp, REQUEST_LOGIN, log_in);

	link_set_state(bench.lamp->link, LINK_LOGIN, NULL);
	start(&bench.bob, "read b");
	request_submit(login, NULL);
	pass(1);
	assert_int_equal(bench.ann.asked, 0);
	assert_string_equal(bench.bob.question->text, "Password");
	leave(&bench.bob);
	assert_null(bench.bob.question);
}

TEST(an_open_question_follows_the_device_and_keeps_its_target)
{
	bench.site->guard.record = record;
	start(&bench.ann, "level=5");
	report(bench.lamp, 40);
	assert_reads(&bench.ann, "hall: set level=5  (now 40, then 5)");
	pass(12 * SECOND);
	assert_reads(&bench.ann, "hall: set level=5  (now 40, then 5)  [read 12 s ago]");
	point_degrade(point_find(bench.lamp, "level"), QUALITY_STALE);
	assert_reads(&bench.ann, "hall: set level=5  (now 40 (stale, 12 s), then 5)");
	report(bench.lamp, 41);
	answer(&bench.ann, true);
	assert_string_equal(bench.journal.data, "ann was 41 after []; ");
}

TEST(a_present_value_that_is_no_point_shows_its_age)
{
	start(&bench.ann, "reboot");
	assert_reads(&bench.ann, "hall: reboot  (now warm)");
	pass(20 * SECOND);
	assert_reads(&bench.ann, "hall: reboot  (now warm)  [read 20 s ago]");
}

TEST(a_batch_asks_once_and_stops_at_the_first_failure)
{
	start_batch(make(bench.lamp, "level=66"), make(bench.lamp, "level=2"));
	assert_null(bench.ann.question->word);
	answer(&bench.ann, true);
	assert_int_equal(bench.outcome, OUTCOME_REFUSED);
	assert_int_equal(bench.ann.asked, 1);
	assert_sent("hall:66 ");
}

TEST(a_batch_with_a_bad_write_asks_and_sends_nothing)
{
	start_batch(make(bench.lamp, "level=1"), make(bench.lamp, "level=13"));
	assert_int_equal(bench.outcome, OUTCOME_INVALID);
	assert_int_equal(bench.ann.asked, 0);
	assert_sent("");
}

TEST(a_batch_over_two_devices_needs_a_word_though_armed_and_stays_live)
{
	struct device *yard = add_lamp("yard", &plain, "192.0.2.2", 7);

	bench.ann.client->armed_until = HOUR;
	start_batch(make(bench.lamp, "level=1"), make(yard, "level=2"));
	assert_string_equal(bench.ann.question->word, "confirm");
	report(yard, 9);
	assert_reads(&bench.ann,
		     "hall: set level=1  (now 0, then 1)\nyard: set level=2  (now 9, then 2)");
	answer(&bench.ann, true);
	assert_sent("hall:1 yard:2 ");
}

TEST(a_toggle_in_a_batch_never_does_the_opposite_of_what_was_shown)
{
	struct device *yard = add_lamp("yard", &plain, "192.0.2.2", 7);

	start_batch(make(bench.lamp, "toggle"), make(yard, "toggle"));
	report(yard, 9);
	assert_reads(&bench.ann,
		     "hall: toggle  (now dark, then lit)\nyard: toggle  (now 9, then lit)");
	answer(&bench.ann, true);
	assert_int_equal(bench.outcome, OUTCOME_INVALID);
	assert_sent("hall:lit ");
}

TEST(a_batch_is_declined_when_its_client_leaves)
{
	start_batch(make(bench.lamp, "level=1"), make(bench.lamp, "level=2"));
	bench.ann.yes = true;
	leave(&bench.ann);
	assert_int_equal(bench.outcome, OUTCOME_BLOCKED);
	assert_sent("");
}

TEST(a_batch_is_not_sent_on_a_later_connection)
{
	start_batch(make(bench.lamp, "level=1"), make(bench.lamp, "level=2"));
	link_stop(bench.lamp->link);
	link_start(bench.lamp->link);
	answer(&bench.ann, true);
	assert_int_equal(bench.outcome, OUTCOME_UNREACHABLE);
	assert_sent("");
}

TEST(a_stop_that_fails_holds_up_no_other)
{
	protect(bench.lamp);
	start_batch(make(bench.lamp, "stop"),
		    make(add_lamp("yard", &plain, "192.0.2.2", 7), "stop"));
	assert_int_equal(bench.outcome, OUTCOME_BLOCKED);
	assert_sent("yard:stop ");
}

TEST(requests_take_turns_in_order_and_a_cancelled_one_gives_up_its_place)
{
	start(&bench.ann, "read a");
	struct request *second = start(&bench.bob, "read b");

	start(&bench.ann, "read c");
	start(&bench.bob, "stop");
	request_cancel(second);
	pass(MINUTE);
	assert_sent("hall:a hall:stop hall:a hall:c hall:c ");
}

TEST(a_question_holds_no_turn)
{
	start(&bench.ann, "level=5");
	start(&bench.bob, "read b");
	answer(&bench.ann, true);
	assert_sent("hall:b ");
	pass(5 * SECOND);
	assert_sent("hall:b hall:b hall:5 ");
}

TEST(the_end_of_a_pulse_goes_between_two_exchanges_and_before_the_queue)
{
	bench.ann.client->yes = true;
	start(&bench.ann, "flash");
	start(&bench.bob, "read a");
	start(&bench.bob, "read b");
	bench.ann.client->locked = true;
	pass(MINUTE);
	assert_sent("hall:on hall:a hall:off hall:a hall:b hall:b ");
}

static enum outcome write_to(const struct scheme *scheme, const char *host, int port, bool waived)
{
	struct device *lamp = add_lamp("other", scheme, host, port);

	if (waived)
		read_only_waive(lamp->link);
	return start_on(lamp, bench.ann.client, "level=1")->outcome;
}

TEST(read_only_follows_the_equipment_and_spares_its_neighbours)
{
	bench.ann.client->yes = true;
	protect(bench.lamp);
	link_remove(bench.lamp->link);
	assert_int_equal(write_to(&plain, "192.0.2.1", 7, true), OUTCOME_BLOCKED);
	assert_int_equal(write_to(&plain, "::ffff:192.0.2.1", 7, false), OUTCOME_BLOCKED);
	assert_int_equal(write_to(&web, "::ffff:c000:201", 80, false), OUTCOME_BLOCKED);
	assert_sent("");
	assert_int_equal(write_to(&web, "192.0.2.1", 80, true), OUTCOME_SENT);
	assert_int_equal(write_to(&plain, "192.0.2.1", 8, false), OUTCOME_SENT);
	assert_int_equal(write_to(&plain, "192.0.2.2", 7, false), OUTCOME_SENT);
	protect(add_lamp("local", &plain, "127.0.0.1", 7));
	assert_int_equal(write_to(&plain, "0.0.0.0", 7, false), OUTCOME_BLOCKED);
	assert_int_equal(write_to(&plain, "::1", 7, false), OUTCOME_BLOCKED);
	assert_int_equal(write_to(&plain, "127.0.0.2", 7, false), OUTCOME_SENT);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_write_waits_for_a_yes_and_is_journalled_before_it_leaves),
		CASE(nothing_leaves_after_a_no_or_without_the_guard_or_without_a_client),
		CASE(arming_covers_ordinary_writes_of_one_client_until_it_runs_out),
		CASE(yes_lock_and_read_only_bind_their_own_client_alone),
		CASE(a_yes_does_not_outlast_a_lock_or_the_connection),
		CASE(a_client_that_leaves_ends_its_pulse_and_declines_only_its_own_questions),
		CASE(the_site_sends_by_itself_only_while_some_client_may_write),
		CASE(a_login_asks_the_client_that_waits_for_the_link),
		CASE(an_open_question_follows_the_device_and_keeps_its_target),
		CASE(a_present_value_that_is_no_point_shows_its_age),
		CASE(a_batch_asks_once_and_stops_at_the_first_failure),
		CASE(a_batch_with_a_bad_write_asks_and_sends_nothing),
		CASE(a_batch_over_two_devices_needs_a_word_though_armed_and_stays_live),
		CASE(a_toggle_in_a_batch_never_does_the_opposite_of_what_was_shown),
		CASE(a_batch_is_declined_when_its_client_leaves),
		CASE(a_batch_is_not_sent_on_a_later_connection),
		CASE(a_stop_that_fails_holds_up_no_other),
		CASE(requests_take_turns_in_order_and_a_cancelled_one_gives_up_its_place),
		CASE(a_question_holds_no_turn),
		CASE(the_end_of_a_pulse_goes_between_two_exchanges_and_before_the_queue),
		CASE(read_only_follows_the_equipment_and_spares_its_neighbours),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
