//! Predicted against actual failures, as an SVG with a panel for drives and one for groups.

use super::table::Table;

const SIDE: f64 = 300.0;
const PANEL_WIDTH: f64 = SIDE + 90.0;
const LEFT: f64 = 70.0;
const TOP: f64 = 36.0;
/// The axes run over these powers of ten.
const LOWEST_POWER: f64 = 0.5;
const HIGHEST_POWER: f64 = 4.5;
const TICKS: [(f64, &str); 4] = [
    (10.0, "10"),
    (100.0, "100"),
    (1000.0, "1,000"),
    (10_000.0, "10,000"),
];
/// A colour and a shape for each table of a panel, so that they differ without colour too.
const MARKS: [(&str, &str); 4] = [
    ("#0072b2", "m-4,0a4,4 0 1,0 8,0a4,4 0 1,0 -8,0"),
    ("#d55e00", "m-4,-4h8v8h-8z"),
    ("#009e73", "m0,-5l5,9h-10z"),
    ("#cc79a7", "m0,-5l5,5l-5,5l-5,-5z"),
];

/// How far along an axis a count is.
fn along(count: f64) -> f64 {
    let power = count.log10().clamp(LOWEST_POWER, HIGHEST_POWER);
    (power - LOWEST_POWER) / (HIGHEST_POWER - LOWEST_POWER) * SIDE
}

/// The band within a factor of two, the diagonal, the frame and its labels.
fn axes(title: &str) -> String {
    let twofold = along(20.0) - along(10.0);
    let far = SIDE - twofold;
    let middle = SIDE / 2.0;
    let tick = |(count, label): (f64, &str)| {
        let x = along(count);
        let y = SIDE - x;
        format!(
            "<path d='M{x},0V{SIDE}M0,{y}H{SIDE}' stroke='#0002'/>\
             <text x='{x}' y='{SIDE}' dy='16' text-anchor='middle'>{label}</text>\
             <text x='-6' y='{y}' dy='4' text-anchor='end'>{label}</text>\n"
        )
    };
    format!(
        "<path d='M0,{SIDE}V{far:.1}L{far:.1},0H{SIDE}V{twofold:.1}L{twofold:.1},{SIDE}z' fill='#e8e8e8'/>\n\
         {}<path d='M0,{SIDE}L{SIDE},0M0,0H{SIDE}V{SIDE}H0z' fill='none' stroke='#555'/>\n\
         <text x='{middle}' y='-14' text-anchor='middle' font-weight='bold'>{title}</text>\n\
         <text x='{middle}' y='{SIDE}' dy='34' text-anchor='middle'>actual failures</text>\n\
         <text transform='translate(-52,{middle}) rotate(-90)' text-anchor='middle'>predicted</text>\n",
        TICKS.map(tick).concat()
    )
}

/// A table's points, which are hollow where there is no target, and its line of the legend.
fn series(table: &Table, number: usize) -> String {
    let (colour, shape) = MARKS[number % MARKS.len()];
    let mark = |x: f64, y: f64, fill: &str| {
        format!("<path d='M{x:.0},{y:.0}{shape}' fill='{fill}' stroke='{colour}'/>\n")
    };

    let mut points = String::new();
    for check in &table.checks {
        let fill = check.target.as_ref().map_or("none", |_| colour);
        points += &mark(along(check.actual), SIDE - along(check.predicted), fill);
    }

    let legend_y = 16.0 + 17.0 * number as f64;
    format!(
        "{points}{}<text x='26' y='{legend_y}' dy='4'>{}</text>\n",
        mark(14.0, legend_y, colour),
        table.title
    )
}

fn panel(left: f64, title: &str, tables: &[Table]) -> String {
    let mut content = axes(title);
    for (number, table) in tables.iter().enumerate() {
        content += &series(table, number);
    }
    format!("<g transform='translate({left},{TOP})'>\n{content}</g>\n")
}

pub fn svg(drives: &[Table], groups: &[Table]) -> String {
    let width = 2.0 * PANEL_WIDTH;
    let height = TOP + SIDE + 46.0;
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' font-family='sans-serif' font-size='12'>\n\
         <title>Predicted against actual failures</title>\n\
         <rect width='100%' height='100%' fill='#fff'/>\n{}{}</svg>\n",
        panel(LEFT, "Drives", drives),
        panel(LEFT + PANEL_WIDTH, "Groups", groups),
    )
}
