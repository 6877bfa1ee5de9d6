/* The black box on a virtual loop: hours are recorded, and read back, in moments. */
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "backend/monitor/timeline.h"
#include "backend/store/blackbox.h"
#include "backend/store/past.h"
#include "tests/unit/bench_site.h"
#include "tests/unit/unit.h"

#define AT(ms) (BENCH_WALL + (ms))

static struct {
	char root[64];
	char *folder;
	struct link *link;
	struct blackbox *box;
	struct past *past;
	struct past_player *player;
	struct buffer troubles;
	struct list found;
	int64_t others; /* bytes that other files take of a pretended disk; 0 for an empty one */
} rig;

static void record(int64_t cap)
{
	rig.box = blackbox_start(rig.link->site, rig.folder, cap);
}

static void end_record(void)
{
	blackbox_stop(rig.box);
	rig.box = NULL;
}

static int set_up(void **state UNUSED)
{
	memset(&rig, 0, sizeof rig);
	strcpy(rig.root, "/tmp/fieldcon-box-XXXXXX");
	rig.folder = xformat("%s/site", mkdtemp(rig.root));
	rig.link = bench_open("mqtt://192.0.2.1");
	timeline_start(rig.link->site);
	return 0;
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int type UNUSED,
			struct FTW *walk UNUSED)
{
	return remove(path);
}

static int tear_down(void **state UNUSED)
{
	end_record();
	past_player_free(rig.player);
	past_close(rig.past);
	timeline_stop(rig.link->site);
	bench_close(rig.link);
	buffer_free(&rig.troubles);
	list_free(&rig.found, free);
	free(rig.folder);
	return nftw(rig.root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void pass(int64_t ms)
{
	loop_advance(rig.link->site->loop, ms);
}

static void report(const char *point, int number)
{
	char *payload = xformat("{\"deviceId\":\"1\",\"data\":{\"%s\":%d}}", point, number);

	bench_publish(rig.link, "/sys/P/1/telemetry/real_time_data", payload);
	free(payload);
}

/* Each minute the level is the minute of the hour, in tenths of a metre. */
static void report_for(int minutes)
{
	for (int minute = 0; minute < minutes; minute++) {
		report("CurrentLiquidLevel", minute % 60);
		pass(MINUTE);
	}
}

static void note_trouble(void *context UNUSED, const char *text)
{
	buffer_join(&rig.troubles, "\n", text);
}

static void read_record(void)
{
	end_record();
	rig.past = past_open(rig.folder, note_trouble, NULL, NULL);
	rig.player = past_player_new(rig.past);
}

static const struct point *point_at(int64_t wall, const char *name)
{
	assert_true(past_player_seek(rig.player, wall, 0, NULL));
	assert_int_equal(loop_wall(past_player_site(rig.player)->loop), wall);
	return point_find(past_player_site(rig.player)->devices.items[0], name);
}

static void keep_event(void *context UNUSED, struct timeline_event *event)
{
	list_add(&rig.found, event);
}

static const struct timeline_event *event_at(size_t place)
{
	assert_true(place < rig.found.count);
	return rig.found.items[place];
}

static char *path_of(size_t place, bool index)
{
	struct list segments = { 0 };

	segments_list(rig.folder, &segments, NULL);
	char *path = (index ? segment_index_path : segment_path)(rig.folder, segments.items[place]);

	list_free(&segments, free);
	return path;
}

TEST(any_moment_has_the_values_and_ages_of_then)
{
	record(QUOTA_USUAL);
	report("Ua", 2201);
	report_for(200);
	read_record();
	const struct point *level = point_at(AT(142 * MINUTE + 7 * SECOND), "CurrentLiquidLevel");

	assert_true(level->value.number == 2.2 && level->quality == QUALITY_GOOD);
	assert_int_equal(point_age(level), 7 * SECOND);
	const struct point *volts = point_at(AT(150 * MINUTE), "Ua");

	assert_true(volts->value.number == 220.1 && volts->quality == QUALITY_STALE);
	assert_int_equal(point_age(volts), 150 * MINUTE);
	assert_int_equal(point_at(AT(MINUTE), "Ua")->quality, QUALITY_GOOD);
	assert_true(point_at(AT(65 * MINUTE), "CurrentLiquidLevel")->value.number == 0.5);
	assert_null(rig.troubles.data);
}

TEST(time_without_a_record_is_a_gap_and_no_moment)
{
	struct error err;

	record(QUOTA_USUAL);
	report_for(5);
	end_record();
	pass(HOUR);
	record(QUOTA_USUAL);
	report_for(5);
	read_record();
	assert_true(past_events(rig.past, 0, AT(70 * MINUTE), keep_event, NULL, NULL));
	assert_int_equal(rig.found.count, 1);
	assert_int_equal(event_at(0)->kind, TIMELINE_GAP);
	assert_int_equal(event_at(0)->time, AT(5 * MINUTE));
	assert_int_equal(event_at(0)->until, AT(65 * MINUTE));
	assert_false(past_player_seek(rig.player, AT(30 * MINUTE), 0, &err));
	assert_non_null(strstr(err.text, "Nothing was recorded"));
	assert_false(past_player_seek(rig.player, AT(-HOUR), 0, &err));
	assert_non_null(strstr(err.text, clock_local(AT(70 * MINUTE)).text));
}

TEST(step_of_the_clock_keeps_the_order_of_events)
{
	record(QUOTA_USUAL);
	pass(MINUTE);
	timeline_note(rig.link->site, NULL, "ann", "first");
	pass(MINUTE);
	loop_set_wall(rig.link->site->loop, AT(-HOUR));
	report("Ua", 2201);
	pass(MINUTE);
	timeline_note(rig.link->site, NULL, "ann", "second");
	read_record();
	assert_true(past_events(rig.past, 0, AT(2 * MINUTE), keep_event, NULL, NULL));
	assert_string_equal(event_at(0)->text, "first");
	assert_string_equal(event_at(1)->name, "clock-step");
	assert_string_equal(event_at(2)->text, "second");
	assert_int_equal(event_at(3)->kind, TIMELINE_GAP);
	assert_int_equal(point_age(point_at(AT(-HOUR + 5 * SECOND), "Ua")), 5 * SECOND);
}

static void keep_span(void *context UNUSED, const struct past_span *span)
{
	list_add(&rig.found, xmemdup(span, sizeof *span));
}

TEST(trend_is_from_the_index_until_it_needs_the_samples)
{
	record(QUOTA_USUAL);
	report_for(180);
	read_record();
	const struct device *pump = rig.link->site->devices.items[0];

	assert_true(past_trend(rig.past, pump, "CurrentLiquidLevel", 0, 0, HOUR, keep_span, NULL,
			       NULL));
	const struct past_span *span = rig.found.items[0];

	assert_in_range(rig.found.count, 3, 9);
	assert_true(span->least == 0 && span->greatest == 3.9 && span->last == 3.9 &&
		    span->mean == 1.95);
	list_free(&rig.found, free);
	assert_true(past_trend(rig.past, pump, "CurrentLiquidLevel", AT(70 * MINUTE + 1),
			       AT(80 * MINUTE - 1), SECOND, keep_span, NULL, NULL));
	assert_int_equal(rig.found.count, 10);
	span = rig.found.items[3];
	assert_true(span->last == 1.3 && span->from == AT(73 * MINUTE) &&
		    span->to == AT(74 * MINUTE));
}

TEST(damaged_segment_costs_only_itself_and_is_named)
{
	struct error err;

	record(QUOTA_USUAL);
	report_for(230);
	end_record();
	char *damaged = path_of(1, false), *cut = path_of(2, false);
	int fd = open(damaged, O_WRONLY);

	assert_int_equal(pwrite(fd, "junk", 4, lseek(fd, 0, SEEK_END) - 4), 4);
	close(fd);
	fd = open(cut, O_WRONLY);
	assert_int_equal(ftruncate(fd, lseek(fd, 0, SEEK_END) / 2), 0);
	close(fd);
	read_record();
	assert_false(past_player_seek(rig.player, AT(90 * MINUTE), 0, &err));
	assert_non_null(strstr(err.text, damaged));
	assert_false(past_player_seek(rig.player, AT(175 * MINUTE), 0, &err));
	assert_non_null(strstr(err.text, cut));
	assert_true(point_at(AT(30 * MINUTE), "CurrentLiquidLevel")->value.number == 3);
	assert_true(point_at(AT(125 * MINUTE), "CurrentLiquidLevel")->value.number == 0.5);
	assert_true(point_at(AT(200 * MINUTE), "CurrentLiquidLevel")->value.number == 2);
	assert_true(strstr(rig.troubles.data, damaged) && strstr(rig.troubles.data, cut));
	free(damaged);
	free(cut);
}

static int64_t weighed;

static int weigh(const char *path UNUSED, const struct stat *status, int type,
		 struct FTW *walk UNUSED)
{
	weighed += type == FTW_F ? status->st_size : 0;
	return 0;
}

static int64_t size_of(const char *folder)
{
	weighed = 0;
	nftw(folder, weigh, 8, FTW_PHYS);
	return weighed;
}

TEST(cap_drops_the_oldest_and_loses_nothing_later)
{
	int64_t first, last;

	record(64 << 10);
	report("Ua", 2201);
	report_for(600);
	read_record();
	assert_in_range(size_of(rig.folder), 16 << 10, 64 << 10);
	assert_true(past_range(rig.past, &first, &last) && first > AT(HOUR) &&
		    last == AT(10 * HOUR));
	assert_true(point_at(first, "Ua")->value.number == 220.1);
}

/* A segment with a hole in it weighs that much, and takes no room. */
static char *plant(const char *site, const char *name, int mib)
{
	char *path = xformat("%s/%s", rig.root, site);

	mkdir(path, 0700);
	free(path);
	path = xformat("%s/%s/%s", rig.root, site, name);
	int fd = open(path, O_WRONLY | O_CREAT, 0600);

	assert_int_equal(ftruncate(fd, (off_t)mib << 20), 0);
	close(fd);
	list_add(&rig.found, path);
	return path;
}

TEST(all_sites_share_a_gibibyte_unless_one_asks_for_more)
{
	char *oldest = plant("a", "0000000001-1000-2000.jsonl.zst", 250);
	char *practice = plant("simulated-b", "0000000001-8000-9000.jsonl.zst", 250);
	char *apart = plant("c", "0000000001-100-200.jsonl.zst", 900);
	char *kept = plant("d", "0000000001-3000-4000.jsonl.zst", 800);
	char *foreign = plant("a", "notes.txt", 1);

	plant("c", "own-cap", 0);
	record(QUOTA_USUAL);
	end_record();
	assert_true(access(oldest, F_OK) && access(practice, F_OK));
	assert_true(!access(apart, F_OK) && !access(kept, F_OK) && !access(foreign, F_OK));
}

#define MIB (INT64_C(1) << 20)

/* Stands in for the C library's: the disk has 1000 MiB. */
int statvfs(const char *path UNUSED, struct statvfs *disk)
{
	int64_t taken = rig.others ? rig.others + size_of(rig.root) : 0;

	*disk = (struct statvfs){ .f_frsize = 1024,
				  .f_blocks = 1000 * MIB / 1024,
				  .f_bavail = (fsblkcnt_t)((1000 * MIB - taken) / 1024) };
	return 0;
}

TEST(oldest_segments_make_way_for_a_tenth_of_the_disk)
{
	char *oldest = plant("site", "0000000001-1000-2000.jsonl.zst", 30);
	char *newer = plant("site", "0000000002-2000-3000.jsonl.zst", 30);
	int64_t first, last;

	rig.others = 850 * MIB;
	record(QUOTA_USUAL);
	report_for(2);
	read_record();
	assert_true(access(oldest, F_OK) && !access(newer, F_OK));
	assert_true(past_range(rig.past, &first, &last) && last == AT(2 * MINUTE));
}

TEST(record_that_cannot_free_a_tenth_stays_and_stops)
{
	char *kept = plant("site", "0000000001-1000-2000.jsonl.zst", 30);
	const struct alarm *alarm = NULL;

	rig.others = 905 * MIB;
	record(QUOTA_USUAL);
	while (!(alarm = alarm_find(rig.link->site, NULL, "blackbox-stopped")))
		pass(SECOND);
	assert_non_null(strstr(alarm->text, "Less than a tenth"));
	assert_int_equal(access(kept, F_OK), 0);
}

TEST(outage_is_found_from_any_moment_within_it)
{
	record(QUOTA_USUAL);
	report_for(5);
	link_set_state(rig.link, LINK_DOWN, "cable cut");
	pass(3 * HOUR);
	link_set_state(rig.link, LINK_UP, NULL);
	report_for(5);
	read_record();
	assert_true(past_outages(rig.past, AT(4 * MINUTE), keep_event, NULL, NULL));
	assert_true(past_outages(rig.past, AT(187 * MINUTE), keep_event, NULL, NULL));
	assert_int_equal(rig.found.count, 0);
	assert_true(past_outages(rig.past, AT(150 * MINUTE), keep_event, NULL, NULL));
	assert_int_equal(rig.found.count, 1);
	assert_int_equal(event_at(0)->time, AT(5 * MINUTE));
	assert_string_equal(event_at(0)->text, "cable cut");
}

static size_t devices_at(int64_t wall)
{
	assert_true(past_player_seek(rig.player, wall, 0, NULL));
	past_settle_devices(past_player_site(rig.player));
	return past_player_site(rig.player)->devices.count;
}

TEST(moment_lacks_the_devices_that_came_later)
{
	record(QUOTA_USUAL);
	report_for(5);
	bench_publish(rig.link, "/sys/P/2/telemetry/real_time_data", "{\"data\":{\"Ua\":2201}}");
	report_for(5);
	read_record();
	assert_int_equal(devices_at(AT(8 * MINUTE)), 2);
	assert_int_equal(devices_at(AT(2 * MINUTE)), 1);
	assert_int_equal(devices_at(AT(MINUTE)), 1);
	assert_int_equal(devices_at(AT(6 * MINUTE)), 2);
}

TEST(failing_disk_raises_an_alarm_until_it_works_again)
{
	struct site *site = rig.link->site;
	const struct alarm *alarm = NULL;

	close(open(rig.folder, O_WRONLY | O_CREAT, 0600));
	record(QUOTA_USUAL);
	while (!(alarm = alarm_find(site, NULL, "blackbox-stopped")))
		pass(SECOND);
	assert_non_null(strstr(alarm->text, rig.folder));
	report("Ua", 2201);
	unlink(rig.folder);
	while (alarm->active)
		pass(SECOND);
	int64_t again = loop_wall(site->loop);

	read_record();
	assert_true(point_at(again, "Ua")->value.number == 220.1);
}

TEST(other_topics_are_not_kept)
{
	record(QUOTA_USUAL);
	bench_publish(rig.link, "office/door", "open");
	report("Ua", 2201);
	read_record();
	point_at(AT(0), "Ua");
	assert_int_equal(past_player_site(rig.player)->frame_count, 1);
}

#define RIGGED(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIGGED(any_moment_has_the_values_and_ages_of_then),
		RIGGED(time_without_a_record_is_a_gap_and_no_moment),
		RIGGED(step_of_the_clock_keeps_the_order_of_events),
		RIGGED(trend_is_from_the_index_until_it_needs_the_samples),
		RIGGED(damaged_segment_costs_only_itself_and_is_named),
		RIGGED(cap_drops_the_oldest_and_loses_nothing_later),
		RIGGED(all_sites_share_a_gibibyte_unless_one_asks_for_more),
		RIGGED(oldest_segments_make_way_for_a_tenth_of_the_disk),
		RIGGED(record_that_cannot_free_a_tenth_stays_and_stops),
		RIGGED(outage_is_found_from_any_moment_within_it),
		RIGGED(moment_lacks_the_devices_that_came_later),
		RIGGED(failing_disk_raises_an_alarm_until_it_works_again),
		RIGGED(other_topics_are_not_kept),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
