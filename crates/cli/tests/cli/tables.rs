//! `--column`: CSV and TSV as spreadsheets and people save them.

use crate::records::assert_keys;
use crate::sandbox::Sandbox;

pub(crate) const EXPORT: &str = "\u{feff}Unsubscribed addresses\r\n\r\nId;Name;E-mail\r\n1;\"Row; one\";one@example.org\r\n\
    2;\"Row\r\ntwo\";\"two@example.org\"\r\n;;\r\n3;Row three;zoë@example.org\r\n";
const CLEAN: &str = "id,e-mail,name\n1,one@example.org,Ann\n2,two@example.org,Bo\n3,zoë@example.org,Zoë\n";
const KEYS: &str = "one@example.org\ntwo@example.org\nzoë@example.org\n";

#[test]
fn any_way_of_saving_a_table_gives_the_same_filter() {
    let quoted = CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect();
    let titles = [
        "Customers\n",
        "Customers,,\n,,\n",
        "Customers, as of March, by name\n",
        "Exported,2026-01-05,by Ann\n",
        "Source,CRM,Europe\n\n",
        "E-mail\n",
        "E-mail,,\n\n",
        "\"Two\nlines\"\n",
        "# a,b,c\n",
    ];
    let forms = [
        CLEAN.into(),
        EXPORT.into(),
        quoted,
        format!("sep=:\n{}", CLEAN.replace(',', ":")),
        format!("\"sep=,\"\nCustomers\n{CLEAN}"),
        format!("# {CLEAN}"),
        CLEAN.replace("e-mail", " E-MAIL\u{a0}"),
        CLEAN.replace("e-mail", "E_Mail"),
        CLEAN.replace(',', ", ").replace("Ann", "\"Doe, Ann\""),
        CLEAN.replace("name", "\"full\nname\""),
        CLEAN.replace("Ann", "\"Doe, \"\"Ann\"\";\n\n\tJr\" "),
        CLEAN.replace("Ann", "5\" nails"),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.replace('\n', "\n\n,,\n \n"),
        CLEAN.replace(",Bo", "") + "4,,Di\n5, ,Ed",
        "\n".repeat(300) + CLEAN,
        format!("{CLEAN}\u{feff}{CLEAN}E-mail,id,name\n").replace("\u{feff}id", "\u{feff}Id")
            + "one@example.org,1,Ann\n",
        format!("e-mail\n{KEYS}"),
        format!("Customers\nE-mail\n{KEYS}"),
    ];
    for form in forms.into_iter().chain(titles.map(|title| [title, CLEAN].concat())) {
        assert_keys(&form, "--column e-mail", KEYS);
        for (delimiter, ending) in [(";", "\r\n"), ("\t", "\r"), ("|", "\n")] {
            let saved = form.replace("\r\n", "\n").replace(',', delimiter).replace('\n', ending);
            assert_keys(saved, "--column e-mail", KEYS);
        }
    }
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_keys(EXPORT.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>(), "--column e-mail", KEYS);
    }
}

#[test]
fn a_cell_is_a_key_whatever_it_holds() {
    assert_keys("k,v\n\"a,\"\"b\"\"\",1\n\"c\" ,2\nk,3\n", "--column k", "a,\"b\"\nc\nk\n");
    assert_keys("word\nword\na,b\n\"c;d\"\n", "--column word", "word\na,b\nc;d\n");
    assert_keys("k\tv\n\"Weird\" Al\t1\n", "--column k", "\"Weird\" Al\n");
    let rows = "k\n\"a\nb\"\n\"a\r\nb\"\n\"a b\"\n";
    assert_eq!(Sandbox::new().pipe(rows, "dedup --column k").ok(), "k\n\"a\nb\"\n\"a b\"\n");
    Sandbox::new().pipe("v,k\n1, a\n", "dedup --column k").warns(&["line 2", "--trim"]);
}

#[test]
fn the_output_has_the_header_once_and_rows_as_they_came() {
    let sandbox = Sandbox::new();
    sandbox.write("a", EXPORT);
    let (header, second) = ("Id;Name;E-mail\n", "2;\"Row\r\ntwo\";\"two@example.org\"\n");
    let rows = format!("{header}1;\"Row; one\";one@example.org\n{second}3;Row three;zoë@example.org\n");
    assert_eq!(sandbox.run("dedup a a --column e-mail").ok(), rows);

    sandbox.pipe("two@example.org", "build -o f --rate 1e-9").ok();
    assert_eq!(sandbox.run("check f a a --column e-mail").ok(), [header, second, second].concat());
    assert_eq!(sandbox.run("check f a -c --column e-mail").ok(), "1\n");
    let none = sandbox.pipe(header, "check f --column e-mail");
    assert_eq!((none.status, &*none.stdout), (Some(1), header.as_bytes()));
    sandbox.pipe(CLEAN, "dedup a - --column e-mail").warns(&["standard input, line 1", "header differs"]);
    assert_eq!(sandbox.run("dedup --column e-mail").ok(), "");
    assert_eq!(sandbox.pipe("k,v\n,1\n,1\n", "dedup --column k --keep-keyless").ok(), "k,v\n,1\n,1\n");
}

#[test]
fn rows_may_span_blocks_and_keep_their_line_numbers() {
    let rows: String = (0..30_000).map(|row| format!("\"{}\r\n\r\n\",{row}\n", "x".repeat(row % 23))).collect();
    let ran = Sandbox::new().pipe(format!("note,k\n{rows}short\n"), "dedup --column k --rate 1e-9");
    assert!(ran.fails(&["line 90002", "1 field"]).stdout == format!("note,k\n{rows}").as_bytes());
}

#[test]
fn a_row_is_passed_on_as_soon_as_it_is_whole() {
    let sandbox = Sandbox::new();
    let mut live = sandbox.start("dedup --column k");
    live.send("v,k\n1,a\n\"2\n");
    assert_eq!([live.receive(), live.receive()], ["v,k", "1,a"]);
    live.send("\",b\n");
    assert_eq!([live.receive(), live.receive()], ["\"2", "\",b"]);
    live.finish().ok();
}

#[test]
fn an_unknown_column_lists_those_there_are() {
    let sandbox = Sandbox::new();
    sandbox.pipe(EXPORT, "build -o f --column email").fails(&["\"email\"", "line 3", r#""Id", "Name", "E-mail""#]);
    let long = format!("A title, with a comma\nid\tname\n{}", "1\tDoe, Ann\n".repeat(500));
    sandbox.pipe(long, "build -o f --column email").fails(&[r#"line 2 are "id", "name""#]);
    sandbox.pipe(CLEAN, "build -o f --column id --header-line 9").fails(&["no header"]);
    // A value is not a column.
    for table in ["id,by\n1,sms\n2,email\n3,post\n", "who,by\nann,email\nbo,post\n"] {
        sandbox.pipe(table, "build -o f --column email").fails(&["line 1 looks like the header", "\"by\""]);
    }
}

#[test]
fn what_is_ambiguous_names_the_option_that_settles_it() {
    for (table, parts, option, keys) in [
        ("k,a;k\n1,2;3\n", "\",\"", "--delimiter ;", "3"),
        ("k,v,k\n1,2,3\n", "2 columns", "--field 3", "3"),
        ("Report,March\nv,k\n1,2\n", "line 1", "--header-line 2", "2"),
        ("Sorted by,k\nk,v\n1,2\n", "line 1", "--header-line 2", "1"),
        ("K\nExported today\nv,k\n1,2\n", "line 1", "--header-line 3", "2"),
    ] {
        Sandbox::new().pipe(table, "build -o f --column k").fails(&[parts, option.trim_end_matches(" ;")]);
        assert_keys(table, &format!("--column k {option}"), keys);
    }
    assert_keys("K,k\n1,2\n", "--column k", "2");
}

#[test]
fn a_later_header_never_gives_wrong_keys_in_silence() {
    let rows = "1,a@x\n".repeat(300);
    for later in ["Email,User ID\nc@x,3", "email;user-id\nc@x;3"] {
        assert_keys(format!("user_id,email\n{rows}{later}\n"), "--column email", "a@x\nc@x\n");
    }
    for table in [
        &format!("id,email\n{rows}email,name\nc@x,Cy\n"),
        "id,email,name\n1,a@x,Ann\nemail,name\nc@x,Cy\n",
        "email,id\na@x,1\nname;email\nCy;c@x\n",
        "Sorted by:,Email\nRows:,3\n\nemail,id\na@x,1\n",
    ] {
        Sandbox::new().pipe(table, "build -o f --column email").fails(&["could be the header", "--header-line 1"]);
    }
    for title in ["Email", "Email,,"] {
        assert_keys(format!("{title}\nid,email,2024 total\n1,a@x,5\n"), "--column email", "a@x\n");
    }
}

#[test]
fn the_name_of_the_column_may_be_a_value_in_another() {
    assert_keys("domain,type\na.example,domain\nb.example,domain\n", "--column domain", "a.example\nb.example\n");
    assert_keys("who,email,by\nann,a@x,email\nbo,,email\ncy,c@x,post\n", "--column email", "a@x\nc@x\n");
    assert_keys("name,sorted by\nann,age\nbo,name\n", "--column name", "ann\nbo\n");
}

#[test]
fn broken_rows_never_give_a_wrong_key_in_silence() {
    let sandbox = Sandbox::new();
    for (row, why) in [("Doe, Ann,a", "3 fields"), ("Ann", "1 field"), ("Ann,\"a\\\"b\"", "closing quote")] {
        let table = format!("name,k\n{row}\nBo,b\n");
        sandbox.pipe(&table, "dedup --column k").fails(&["line 2", why, "--skip-keyless"]);
        let ran = sandbox.pipe(&table, "dedup --column k --skip-keyless");
        assert_eq!(ran.warns(&["skipped 1 record"]).stdout, b"name,k\nBo,b\n");
    }
    let endless = format!("name,k\n\"Ann,a\n{}", format!("{},b\n", "x".repeat(999)).repeat(17_000));
    for (table, why) in
        [("name,k\n\"Ann,a\nBo,b\n", "never closed"), ("name,k\n\"Ann,a\n\"Bo\",b\n", "line 3"), (&endless, "16 MiB")]
    {
        sandbox.pipe(table, "dedup --column k --skip-keyless").fails(&["line 2", why]);
    }
}
