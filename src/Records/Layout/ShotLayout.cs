namespace OnlineSme.Records.Layout;

/// <summary>Where one of our axes lies: its index, times <c>Step</c>, adds to the index along <c>ArrayAxis</c>.</summary>
internal readonly record struct Placement(Axis Axis, long Length, int ArrayAxis, long Step);

/// <summary>Where a column of the model comes from: a column of the array, and the real (0) or imaginary (1) part.</summary>
internal readonly record struct ColumnSource(int Index, int Part = 0);

/// <summary>One way to read an array as shots.</summary>
/// <param name="Order">The <c>--axes</c> that asks for it.</param>
/// <param name="Shots">The number of shots.</param>
/// <param name="Placements">The axes that are longer than 1.</param>
/// <param name="Columns">The source of each of the model's columns.</param>
internal sealed record ShotLayout(Axis[] Order, long Shots, Placement[] Placements, ColumnSource[] Columns)
{
    /// <summary>The axes of shots that are longer than 1, slowest first.</summary>
    public Placement[] ShotAxes => Array.FindAll(Placements, placement => placement.Axis == Axis.Shot);

    /// <summary>Whether one axis of the array runs over two of ours, as when shots follow one another down a table.</summary>
    public bool IsFlattened => Placements.DistinctBy(placement => placement.ArrayAxis).Count() < Placements.Length;

    public bool UsesImaginaryPart => Columns.Any(column => column.Part == 1);

    public Placement? this[Axis axis] =>
        Array.FindIndex(Placements, p => p.Axis == axis) is var i and >= 0 ? Placements[i] : null;

    /// <summary>The same for layouts that give the same shots.</summary>
    public string Key => $"{UsesImaginaryPart} {string.Join(' ', Placements.Select(p => (p.Axis, p.ArrayAxis, p.Step)))}";

    /// <summary>Such as <c>--axes shot,time (5 shots)</c>.</summary>
    public string Hint =>
        $"--axes {AxisOrder.Format(Order.Where(axis => axis == Axis.Time || this[axis] is not null))} "
        + $"({Wording.Count(Shots, "shot")})";

    public static string Hints(IEnumerable<ShotLayout> layouts) => string.Join(" or ", layouts.Select(layout => layout.Hint));
}
