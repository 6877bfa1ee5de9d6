"""The console as a user drives it: panes, menus, forms, the prompt, keymaps and themes."""
import csv
import re
import stat
import subprocess

import pytest

from captures import Capture
from harness import free_port, wait_for
from harness.terminal import BACKSPACE, DOWN, ENTER, ESC, RIGHT, TAB, UP

CTRL_C, CTRL_R = "\x03", "\x12"
QUESTION = r"Go ahead\? \[y/N\]"


def paste(text):
    return f"\x1b[200~{text}\x1b[201~"


def switchings(board):
    return [line["text"] for line in board.of("event") if line["text"].startswith("output")]


def report(peer, name, level):
    peer.publish(f"/sys/P/{name}/telemetry/real_time_data",
                 {"id": "1", "deviceId": name, "data": {"CurrentLiquidLevel": level}})


def close(screen, pattern):
    screen.send(ESC)
    screen.gone(pattern)


@pytest.fixture
def board(sim):
    return sim("relay", "outputs=8", "still=on")


@pytest.fixture
def panel(console, board):
    """A console on one relay board, which is selected on the Site pane."""
    screen = console("-c", f"panel={board.url}")
    screen.see("links 1/1", "▸panel")
    return screen


@pytest.fixture
def pumps(console, broker):
    """The Pumps pane, with P/b, P/c and P/d in its list."""
    def start(*args):
        screen = console("--passive", broker.url, *args)
        screen.peer = broker.peer()
        screen.see("links 1/1")
        for name in "bcd":
            report(screen.peer, name, 10)
        screen.send("3")
        screen.see("Pumps 3", "P/d")
        return screen
    return start


def test_with_nothing_connected_it_says_how_to_begin(console):
    screen = console()
    screen.see("Nothing is connected yet", ":connect relay://HOST", "fieldcon demo", "q quit")
    screen.send(ENTER)
    screen.see("▸Connect to a device")
    screen.send("qq")
    assert screen.wait().status == 0


def test_without_a_terminal_it_says_what_to_use(fieldcon):
    result = fieldcon.run()
    assert result.status == 2 and "needs a terminal" in result.err


def test_connect_save_site_and_disconnect_work_while_it_runs(console, fieldcon, board):
    screen = console()
    screen.see("Nothing is connected")
    screen.command(f"connect panel={board.url}")
    screen.see("links 1/1", "Relays 1")
    screen.command("save-site east")
    screen.see("Saved the site")
    screen.command("disconnect")
    screen.see("Disconnected panel", "Nothing is connected")
    assert fieldcon.json("--site", "east", "get", "panel", "out.1").values == {"out.1": False}


@pytest.mark.parametrize("again", ["ops:hunter2@{}", "ops@{}?password_env=PW"])
def test_connect_asks_for_a_brokers_password_and_takes_a_correction(console, make_broker, tmp_path,
                                                                    again):
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "ops", "hunter2"],
                   check=True)
    address = f"127.0.0.1:{make_broker(f'password_file {tmp_path}/users').port}"
    screen = console(env={"PW": "hunter2"})
    screen.see("Nothing is connected")
    screen.command(f"connect mqtt://ops@{address}")
    screen.see("Password for mqtt://ops@")
    screen.send("mistyped" + ENTER)
    screen.see("links 0/1", "Check the user name")
    screen.command("connect mqtt://" + again.format(address))
    screen.see("links 1/1")
    assert b"mistyped" not in screen.raw and b"hunter2" not in screen.raw


def test_trying_a_link_again_says_that_it_is_still_down(console):
    screen = console(f"relay://127.0.0.1:{free_port()}")
    screen.see("Trouble 1")
    screen.command("unlock")
    screen.see("Unlocked")
    screen.command("connect")
    screen.see(r"^ \d\d:\d\d:\d\d  relay://.*refused")


def test_down_link_leads_the_site_pane_with_its_reason(console, board):
    screen = console("-c", f"good={board.url}", "-c", f"bad=relay://127.0.0.1:{free_port()}")
    screen.see("links 1/2", "Trouble 1", "▲ bad .*refused", r"bad .*\n.*good ")


def test_write_shows_old_and_new_and_only_y_accepts(panel, board):
    for decline in (ENTER, ESC, "n"):
        panel.command("set out.3=on")
        panel.see(QUESTION, "┌ panel", "out.3.*off.*on")
        panel.send(decline)
        panel.gone(QUESTION)
    panel.see("blocked")
    panel.command("set out.4=on")
    panel.see(QUESTION)
    panel.send("y")
    panel.see("confirmed")
    board.wait_line("event", text="output 4 on")
    assert switchings(board) == ["output 4 on"]


def test_typed_ahead_and_pasted_keys_do_not_confirm(panel, board):
    panel.send(":set out.1=on" + ENTER + "yy")
    panel.see(QUESTION)
    panel.send(paste("y\ry\n") + "sy" + ENTER)
    panel.see("blocked")
    assert switchings(board) == []


def test_disruptive_write_needs_its_word_even_when_armed(panel, board):
    panel.command("arm 5")
    panel.see(r"ARMED [45]:\d\d")
    panel.command("set out.1=on")
    panel.see("confirmed")
    panel.command("do all on")
    word = panel.see(r"Type (\S+) and press Enter").group(1)
    panel.send("y" + ENTER)
    panel.see("does not match")
    assert switchings(board) == ["output 1 on"]
    panel.send(BACKSPACE + word + ENTER)
    board.wait_line("event", text="output 8 on")
    panel.command("disarm")
    panel.gone("ARMED")


def test_write_in_flight_shows_on_its_row_before_the_device_confirms(console, sim):
    box = sim("fbox", "still=on")
    screen = console("--yes", "--timeout", "600", box.url, size=(120, 30))
    screen.see("links 1/1")
    screen.command(f"get {box.device} setpoint")
    old = screen.see(r"│.setpoint +([\d.]+)").group(1)
    box.tell("fault lying")
    screen.command(f"set {box.device} setpoint=61")
    screen.send("6")
    screen.see(rf"setpoint +{old} → 61…")


def test_prompt_keeps_the_device_that_was_selected_when_it_opened(console, board, sim):
    other = sim("relay", "still=on")
    screen = console("-c", f"a={board.url}", "-c", f"b={other.url}")
    screen.see("links 2/2", "▸a ")
    screen.send(":set out.1=on")
    screen.see(":set out.1=on")
    other.tell("fault offline")
    screen.see("Trouble 1", r"b +.*offline.*\n.*a ")
    screen.send(ENTER)
    screen.see(QUESTION, "┌ a ")


def test_password_is_asked_for_without_echo(console, sim):
    card = sim("wlink", "still=on")
    screen = console("--yes", "-c", f"ups={card.url}")
    screen.see("links 1/1", "▸ups")
    screen.command("do password")
    for again in ("typo", "s3cret"):
        screen.see("What you type is not shown")
        screen.send("s3cret" + ENTER)
        screen.see("Type it again")
        screen.send(again + ENTER)
        screen.gone("Type it again")
    screen.see("password.*(accepted|confirmed)")
    screen.send("m")
    screen.see("passwords differ")
    assert b"s3cret" not in screen.raw


def test_question_scrolls_to_its_warning_on_the_smallest_screen(panel):
    panel.resize(40, 10)
    panel.command("do reboot")
    panel.see("panel: reboot", "Type panel", r"lines 1-\d of")
    panel.send(DOWN)
    panel.see(r"lines 2-\d of", "│ ▲ ")


def test_lock_blocks_writes_until_unlock(panel, board):
    panel.command("lock")
    panel.see("LOCKED")
    panel.command("set out.1=on")
    panel.see("blocked")
    panel.command("unlock")
    panel.gone("LOCKED")
    panel.command("set out.1=on")
    panel.see(QUESTION)
    assert switchings(board) == []


def test_unlock_and_arm_never_undo_the_flag(console, board):
    screen = console("--read-only", board.url)
    screen.see("links 1/1", "READ-ONLY")
    for line in ("unlock", "arm 1"):
        screen.command(line)
        screen.see("started with --read-only")
        screen.command("set out.1=on")
        screen.see("blocked")
    assert "ARMED" not in screen.text and switchings(board) == []


def test_menu_leads_through_a_form_to_an_action(panel, board):
    panel.send(ENTER)
    panel.see("enter choose", "pulse")
    panel.send("/pulse" + ENTER + ENTER)
    panel.see(r"output +\[", r"seconds +\[")
    panel.send("2" + ENTER + "soon" + ENTER)
    panel.see(r"\[soon", r"seconds.*\"soon\"")
    panel.send("0.2" + ENTER)
    panel.see(QUESTION)
    panel.send("y")
    board.wait_line("event", text="output 2 off")
    assert switchings(board) == ["output 2 on", "output 2 off"]


def test_settings_form_sends_only_what_changed(panel, board):
    panel.command("edit out.1.name out.2.name")
    panel.see(r"out.1.name +\[", r"out.2.name +\[")
    panel.gone("not read")
    panel.send(TAB + "fan" + ENTER)
    panel.see(QUESTION, "out.2.name.*fan")
    assert "out.1.name" not in panel.text
    panel.send("y")
    panel.see("confirmed")
    assert len(board.of("event", text="name stored")) == 1


def test_long_result_opens_a_viewer_that_filters(panel):
    panel.command("get")
    panel.see("┌ get", "out.1 ", "esc close")
    panel.send("/in.7" + ENTER)
    panel.see("in.7 ")
    panel.gone("out.1 ")
    close(panel, "┌ get")


def test_prompt_completes_commands_devices_points_and_values(panel):
    panel.send(":disco" + TAB)
    panel.see(":disconnect ")
    close(panel, ":disconnect")
    panel.send(":set pa" + TAB + "out.8" + TAB)
    panel.see(":set panel out.8", "out.8= ", "out.8.name=")
    panel.send("=of" + TAB)
    panel.see(":set panel out.8=off")


def test_history_is_saved_privately_without_secrets_and_searched(console, fieldcon):
    screen = console()
    screen.see("Nothing is connected")
    screen.command("theme light")
    screen.send(f":connect mqtt://ops:hunter2@127.0.0.1:{free_port()}")
    screen.see(r"ops:\*\*\*@")
    screen.send(ENTER)
    screen.command("quit")
    screen.wait()
    history = fieldcon.home / "state/fieldcon/history"
    assert history.read_text() == "theme light\nquit\n"
    assert stat.S_IMODE(history.stat().st_mode) == 0o600
    assert b"hunter2" not in screen.raw

    screen = console()
    screen.see("Nothing is connected")
    screen.send(":" + UP)
    screen.see("^ :quit")
    screen.send("xx" + UP)
    screen.see("^ :theme light")
    close(screen, ":theme")
    screen.send(":" + UP)
    screen.see("^ :quit *$")
    close(screen, ":quit")
    screen.send(":" + CTRL_R + "lig")
    screen.see("search.*theme light")
    screen.send(ENTER)
    screen.see("The theme is now light")

    screen = console("--lang", "zh", "--no-session")
    screen.see("退出")
    screen.send(":" + CTRL_R + "lig")
    screen.see("搜索历史.*lig.*theme light")


@pytest.mark.parametrize("password", ["hunter2", "471147", "hun/ter2"])
def test_password_in_a_url_never_shows_nor_is_kept(console, fieldcon, password):
    screen = console()
    screen.see("Nothing is connected")
    for ending in ("", f"@127.0.0.1:{free_port()}"):
        screen.send(f":connect mqtt://ops:{password}")
        screen.see(r"^ :connect mqtt://ops:\*\*\* *$")
        screen.send(ending)
        screen.see(rf"ops:\*\*\*{ending} *$")
        screen.send(ENTER)
        screen.gone("^ :connect")
    screen.command("quit")
    assert password.encode() not in screen.wait().raw
    assert (fieldcon.home / "state/fieldcon/history").read_text() == "quit\n"


def test_site_that_cannot_be_saved_says_why(panel, fieldcon):
    fieldcon.write("taken", "a file, where a folder is needed")
    panel.command("save-site taken/east.ini")
    panel.see("cannot .*taken")
    panel.command("quit")
    assert panel.wait().status == 0


def test_outcome_stays_on_the_line_after_a_long_name_and_command(console, board):
    name = "the-control-panel-of-the-east-pumping-station-by-the-north-gate"
    screen = console("--yes", "-c", f"{name}={board.url}")
    screen.see("links 1/1", "0/8 on")
    screen.command("do timer-add output=2 cycle=day start=07:30:00 end=08:00:00 on=5s period=60s")
    screen.see(r"^ \d\d:\d\d:\d\d  the-control.*…  .*timer-add.*…: confirmed")


def test_short_list_leaves_its_room_to_the_detail(console, board):
    screen = console("-c", f"panel={board.url}", size=(160, 50))
    screen.send("2")
    assert len(screen.see("^┌ Relays 1 ─*┐")[0]) < 24


def test_first_page_of_the_help_says_how_to_move_and_to_leave(console):
    screen = console()
    screen.see("Nothing is connected")
    screen.send("?")
    screen.see("up down k j +Select the row", "tab shift-tab +Show the next", "q +End any pulse")
    screen.send("5?")
    screen.see("Keys in Doors", "o +Open ")


def test_chinese_input_survives_a_split_read_and_edits_by_character(console):
    screen = console(env={"LANG": "C"})
    screen.see("Nothing is connected")
    screen.send(":get 东区".encode() + "泵".encode()[:2])
    screen.see(":get 东区")
    screen.send("泵".encode()[2:] + "站站".encode() + BACKSPACE.encode() + b"!")
    screen.see(":get 东区泵站!")


@pytest.mark.parametrize("keys", ["\x12\x18\x07", "\x1bp", "\x1b9", "\x16"],
                         ids=["ctrl-r ctrl-x ctrl-g", "alt-p", "alt-9", "ctrl-v"])
def test_half_an_editing_command_leaves_nothing_behind(console, keys):
    screen = console()
    screen.see("quit")
    screen.send(":" + keys + "\x03" + ":bell on\x1b9" + ENTER)
    screen.see("The bell rings")


def test_paste_is_one_line_that_runs_nothing(console):
    screen = console()
    screen.see("Nothing is connected")
    screen.send(paste("q"))
    screen.see("Pasted text is ignored")
    screen.send(":" + paste("quit\rlock\n"))
    screen.see("^ :quit lock *$")
    screen.send("x" * 200 + "end")
    screen.see("«x+end")
    screen.send(CTRL_C)
    screen.gone("xend")
    assert screen.status is None


def test_selection_follows_its_device_when_rows_appear(pumps):
    screen = pumps()
    screen.send(DOWN)
    screen.see("▸P/c")
    report(screen.peer, "a", 10)
    screen.see("Pumps 4", "▸P/c", "┌ pump:P/c")


def test_filter_sort_and_export_work_on_the_list(pumps, fieldcon):
    screen = pumps()
    screen.send("/!P/c" + ENTER + "S")
    screen.see("2 of 3", r"P/d.*\n.*P/b")
    screen.send("xlist.csv" + ENTER)
    screen.see("Saved 2 rows")
    with open(fieldcon.home / "list.csv", encoding="utf-8-sig") as saved:
        assert [row["device"] for row in csv.DictReader(saved)] == ["pump:P/d", "pump:P/b"]
    screen.command("export list.csv")
    screen.see("Replace the file")
    screen.send(ENTER)
    screen.see("left as it is")
    close(screen, "2 of 3")


def test_sorting_skips_a_column_that_has_nothing_to_show(console, sim):
    screen = console(sim("fbox").url)
    screen.send("6")
    screen.see("Point +Value")
    screen.send(RIGHT + "s")
    screen.see("Sorted by Point")
    screen.send("s")
    screen.see("Sorted by Value")


def test_going_back_in_a_replay_drops_the_later_messages(console, fieldcon):
    capture = Capture().rule(above=8.5).level(0, 1.1).level(600, 9.3).until(900)
    screen = console("--replay", capture.save(fieldcon))
    screen.see("REPLAY")
    screen.command("replay seek end")
    screen.see("1 alarm")
    screen.command("replay seek 07:31:00")
    screen.gone("1 alarm")
    screen.send("m")
    screen.see("┌ Messages")
    assert "alarm raised" not in screen.text


def test_mouse_selects_only_when_asked_for(pumps):
    assert b"?1000h" not in pumps().stop().raw
    screen = pumps("--mouse")
    assert b"?1000h" in screen.raw
    row = next(y for y, text in enumerate(screen.rows) if "P/d" in text)
    screen.send(f"\x1b[<0;4;{row + 1}M\x1b[<0;4;{row + 1}m")
    screen.see("▸P/d")
    screen.send(f"\x1b[<64;4;{row + 1}M")
    screen.see("▸P/b")
    screen.send("\x1b[<0;4;2M")
    screen.see(r"\[1 Site\]")


def test_outputs_of_a_lost_board_are_not_drawn_as_current(panel, board):
    board.tell("output 2 on")
    panel.send("r")
    panel.see("○●○○○○○○")
    board.tell("fault offline")
    panel.see(r"offline.*\?{8}")
    assert "●" not in panel.text


def test_users_keymap_shows_in_the_footer_and_the_help(console, fieldcon):
    fieldcon.write("config/fieldcon/keymaps/default",
                   "version 1\ninclude default\nunbind global q\nbind global Z quit\n")
    screen = console()
    screen.see("Z quit")
    screen.send("q?/close the" + ENTER)
    screen.see("Z +End any pulse or jog", ":quit")
    close(screen, "┌ Help")
    screen.send("Z")
    assert screen.wait().status == 0


@pytest.mark.parametrize("keymap, key", [("vi", "\x05"), ("emacs", "\x0e")])
def test_other_keymaps_move_their_own_way(pumps, keymap, key):
    screen = pumps("--keymap", keymap)
    screen.send(key)
    screen.see("▸P/c")


def test_bad_theme_names_file_line_and_nearest_word(console, fieldcon):
    fieldcon.write("mine.theme", "version 1\ncolor alram red default\n")
    refused = console("--theme", "mine.theme").wait()
    assert refused.status == 2
    assert re.search(rb'mine.theme:2: .*did you mean "alarm"', refused.raw)
    screen = console()
    screen.see("Nothing is connected")
    screen.command("theme ligth")
    screen.see('did you\\s+mean\\s+"light"')


def test_each_theme_loads_and_light_paints_the_background(console):
    screen = console()
    screen.see("Nothing is connected")
    for theme in ("mono", "high-contrast", "dark", "light"):
        screen.command(f"theme {theme}")
        screen.see(f"The theme is now {theme}")
    wait_for(lambda: screen.screen.buffer[3][40].bg == "ffffff", "a white background")


def test_no_color_and_ascii_leave_plain_text(console, board):
    screen = console("--ascii", board.url, env={"NO_COLOR": "1"})
    screen.see(r"\+ Relays 1 -+\+", "oooooooo")
    screen.send("2" + RIGHT + ENTER)
    screen.see("enter choose")
    assert screen.raw.isascii()
    assert not re.search(rb"\x1b\[[\d;]*(?<!\d)(3[0-8]|4[0-8]|9[0-7])[;m]", screen.raw)


def test_interface_speaks_chinese(console):
    console("--lang", "zh").see("尚未连接任何设备", "q 退出")
