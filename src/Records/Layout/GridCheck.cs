using System.Text.RegularExpressions;
using OnlineSme.Records.Selection;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>Holds a reading of a grid against the grid's own times, shot numbers and names.</summary>
internal sealed partial class GridCheck(GridCut cut, RecordShape shape, TimeCheck times, List<string> notes)
{
    // A grid with a few rows more or less than a shot has a row for each sample, and some are missing or repeated.
    private const int FewRows = 2;

    private const int MaxScopeChannels = 8;

    private readonly Grid body = cut.Body;
    private readonly Grid samples = cut.Samples;

    /// <summary>Where nothing fits because rows are missing, refuses with the place.</summary>
    public void ExplainMisfit()
    {
        if (samples.Width > shape.Columns && Math.Abs(body.Rows - shape.Samples) > Math.Max(FewRows, shape.Samples / 10))
        {
            return;
        }

        foreach (var margin in cut.Margins.Where(margin => !margin.IsRegular))
        {
            if (margin.Role == Role.Shot)
            {
                CheckShotNumbers(margin);
            }
            else if (margin.Role is Role.Time or Role.Unknown && body.Column(margin.Column).FirstFault(shape.Samples) is not null)
            {
                times.RefuseUneven(body.Column(margin.Column), Label(margin));
            }
        }
    }

    /// <summary>Refuses a reading that fits and may still be wrong.</summary>
    public void RefuseDoubts(ShotLayout layout)
    {
        var doubt = DecimalCommaDoubt() ?? (RunsDown(layout)
            ? ShotNumberDoubt(layout) ?? LongerShotDoubt(layout) ?? ChannelsDoubt(layout)
            : ClockDoubt(layout) ?? OrderDoubt(layout));
        if (doubt is not null)
        {
            throw new InvalidDataException($"{doubt} To read it as it is, give {layout.Hint}.");
        }

        if (RunsDown(layout))
        {
            RefuseRisingColumn(layout);
        }
        else
        {
            RefuseRisingRow(layout);
        }
    }

    /// <summary>Notes what was skipped, and checks the times among it.</summary>
    public void CheckMargins(ShotLayout layout)
    {
        var runsAcross = layout[Axis.Time] is { Step: 1 } time && time.ArrayAxis == body.ColumnAxis;
        var across = cut.Grid.TakeColumns(cut.Columns);
        foreach (var row in cut.SkippedRows)
        {
            var which = row == 0 ? "the first row" : row == across.Rows - 1 ? "the last row" : across.RowPlace(row);
            notes.Add($"Skipped {which} as times or indices.");
            if (runsAcross)
            {
                times.Check(across.Row(row), across.RowLabel(which, across.RowPlace(row)));
            }
        }

        if (runsAcross && body.Table?.NumbersInHeader(samples.Cells.Part.Along(body.ColumnAxis)) is { } header
            && header.MostlyRises())
        {
            times.Check(header, samples.RowLabel("the header", "its line"));
        }

        notes.AddRange(cut.Margins.Select(margin => $"Skipped {body.ColumnPlace(margin.Column)} as times or indices."));
        var timeColumns = RunsDown(layout) ? TimeColumns() : [];
        foreach (var margin in timeColumns)
        {
            times.Check(body.Column(margin.Column), Label(margin));
        }

        var stride = body.Cells.Part.Along(body.RowAxis).Step ?? 1;
        if (RunsDown(layout) && body.Table?.StatedInterval is { } stated && timeColumns.TrueForAll(m => m.Step == stride))
        {
            var label = new TimeLabel($"the time that {Wording.Quote(stated.Key)} gives", body.RowPlace);
            times.Check(stated.Step * Math.Abs(stride), label);
        }
    }

    private bool RunsDown(ShotLayout layout) => layout[Axis.Time]?.ArrayAxis == body.RowAxis;

    private TimeLabel Label(Margin margin) => body.ColumnLabel(margin.Column, isNamed: margin.Role == Role.Time);

    private List<Margin> TimeColumns()
    {
        var all = cut.Margins.FindAll(margin => margin.Role is not (Role.Shot or Role.Index) && !margin.NumbersShots);
        if (!all.Exists(margin => margin.Step is { } step && times.Agrees(step) && (step != 1 || margin.Role == Role.Time)))
        {
            return all;
        }

        // Beside the samples' own times, a clock may run as it likes, and so may a column that was not chosen.
        var isNamed = all.Exists(margin => margin is { Role: Role.Time, Step: not null });
        return all.FindAll(margin => !(margin.Role == Role.Clock || (isNamed && margin is { Role: Role.Time, Step: null })
            || body.Table?.Chosen?.Contains(margin.Column) == false));
    }

    private string? DecimalCommaDoubt() => body.Table is { CommaMayBeDecimal: true, Chosen: null } && shape.Columns == 1
        && cut.Margins.Count == 0
            ? "each line has one comma, which may be a decimal comma or separate two integers. Save it with decimal points."
            : null;

    private string? ShotNumberDoubt(ShotLayout layout)
    {
        var numbers = cut.Margins.FindAll(margin => margin.Role == Role.Shot);
        numbers.ForEach(CheckShotNumbers);
        return layout.IsFlattened && numbers.Count > 0 && !numbers.Exists(ChangesAfterFirstShot)
            && !cut.Margins.Exists(StartsAgain)
            ? $"the shot number stays the same past the model's {shape.Samples} samples, so this may be one longer shot."
            : null;
    }

    private void CheckShotNumbers(Margin margin)
    {
        var row = 0L;
        var before = double.NaN;
        foreach (var number in body.Column(margin.Column).Values)
        {
            if (number != before && (row % shape.Samples != 0 || double.IsNaN(number)))
            {
                var rows = Wording.Count(row % shape.Samples, "row");
                var cause = double.IsNaN(number)
                    ? "is missing"
                    : $"changes after {rows}, but the model's shots have {shape.Samples} samples";
                throw new InvalidDataException(
                    $"{body.RowPlace(row)}, {body.ColumnPlace(margin.Column)}: the shot number {cause}. "
                    + "Each shot's rows must be complete, and follow one another.");
            }

            before = number;
            row++;
        }
    }

    private string? LongerShotDoubt(ShotLayout layout) => layout.IsFlattened && layout.Shots > 1
        && !cut.Margins.Exists(margin => margin.NumbersShots || margin.Role == Role.Shot)
        && cut.Margins.Exists(margin => margin.Step is not (null or 1) && !StartsAgain(margin))
            ? $"the times run on past the model's {shape.Samples} samples, so this may be one longer shot."
            : null;

    private bool ChangesAfterFirstShot(Margin margin) => StepAfterFirstShot(margin) != 0;

    private bool StartsAgain(Margin margin) => margin.Step is not null && StepAfterFirstShot(margin) <= 0;

    private double StepAfterFirstShot(Margin margin)
    {
        var line = body.Column(margin.Column);
        return line[shape.Samples] - line[shape.Samples - 1];
    }

    // An oscilloscope's second channel is a trigger or another quadrature, and hardly a second shot.
    private string? ChannelsDoubt(ShotLayout layout)
    {
        if (body.Table is not { HasHeader: true, Chosen: null } || layout[Axis.Shot]?.ArrayAxis != body.ColumnAxis
            || samples.Width > MaxScopeChannels)
        {
            return null;
        }

        var names = Enumerable.Range(0, (int)samples.Width).Select(column => samples.Heading(column)!.BareName).ToList();
        return names.Exists(ChannelName().IsMatch) || Quadratures.Pairs(names, name => name).Any()
            ? $"the columns {string.Join(", ", names.Select(name => Wording.Quote(name)))} are named as channels, "
                + "and not as shots. Choose the model's with --columns."
            : null;
    }

    private string? ClockDoubt(ShotLayout layout) => layout[Axis.Time] is not null && body.Table?.Chosen is null
        && samples.Rows >= TimePatterns.SureRisingLength && samples.Column(0).MostlyRises() && samples.Column(0).Rises()
        && !samples.Column(1).MostlyRises()
            ? $"{samples.ColumnPlace(0)} rises from row to row like a clock, and without it a row is short of the model's "
                + $"{shape.Samples} samples."
            : null;

    // Sorting columns by name, as pandas may, puts s10 before s2.
    private string? OrderDoubt(ShotLayout layout)
    {
        if (body.Table is not { HasHeader: true, Chosen: null } || layout[Axis.Time] is null || layout.IsFlattened)
        {
            return null;
        }

        var names = Enumerable.Range(0, (int)samples.Width).Select(column => samples.Heading(column)!.Name).ToList();
        var areNumbered = names.DistinctBy(name => name.AsSpan().TrimEnd("0123456789").ToString()).Count() == 1;
        var misplaced = names.Zip(Wildcard.InOrder(names, name => name)).Where(pair => pair.First != pair.Second);
        return areNumbered && misplaced.FirstOrDefault() is ({ } found, { } due)
            ? $"the samples are out of order: the header has {Wording.Quote(found)} where {Wording.Quote(due)} is due."
            : null;
    }

    // Times that are far from even would otherwise pass for one more shot, or go unchecked.
    private void RefuseRisingColumn(ShotLayout layout)
    {
        if (cut.FirstUnmarked is not { } column || TimeColumns().Exists(margin => margin.Step != 1))
        {
            return;
        }

        var isSuspect = body.Table?.Chosen is { } chosen
            ? column == 0 && !chosen.Contains(column)
            : layout[Axis.Shot]?.ArrayAxis == body.ColumnAxis;

        // Averaged records may well rise, but then all of them do.
        if (isSuspect && body.Column(column).SurelyRises()
            && ((body.Table is not null && column == 0) || !samples.Column(samples.Width - 1).MostlyRises()))
        {
            times.RefuseUneven(body.Column(column), body.ColumnLabel(column, isNamed: false));
        }
    }

    private void RefuseRisingRow(ShotLayout layout)
    {
        var first = samples.Row(0);
        var isSuspect = cut.SkippedRows.Count == 0 && layout[Axis.Time] is not null && samples.Rows > 1
            && (layout[Axis.Shot] is not null || (body.Table is not null && first.Rises()));
        if (isSuspect && first.SurelyRises() && !samples.Row(1).MostlyRises() && !samples.Row(1).Rises())
        {
            times.RefuseUneven(first, samples.RowLabel("the first row", samples.RowPlace(0)));
        }
    }

    [GeneratedRegex("^(ch|chan|channel)[ _]?([0-9]|[a-h])$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex ChannelName();
}
