using OnlineSme.Models;
using OnlineSme.Records.Selection;
using OnlineSme.Records.Text;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Sweeps;

/// <summary>A sweep as a text table with one shot a line, whose header names the controls.</summary>
internal static class SweepTable
{
    /// <summary>The controls, and then the result's columns. Null if no column holds a control, and none is chosen.</summary>
    public static LoadedArray[]? Read(TableFile table, Model model, string? dataset, ControlOption?[] options, List<string> notes)
    {
        var columns = model.Controls.Zip(options, (control, option) => option switch
        {
            { Values: not null } => null,
            not null => table.Columns.Choose(option.Name) is [var only]
                ? only
                : throw new InvalidDataException($"--control {control.Name} must name one column."),
            _ => table.Columns.HasNames(control.Name) ? table.Columns.Choose(control.Name)[0] : (long?)null,
        }).ToArray();

        // Only a table without a header may hold its controls by their places.
        var named = Enumerable.Range(0, table.Columns.Count).Any(column => table.Columns[column].Name.Length > 0);
        if (table.Chosen is null && columns.All(column => column is null) && !(named && options.Contains(null)))
        {
            return null;
        }

        var part = DatasetNames.Resolve(table.Arrays, dataset).Parts[0];
        if (part is not { Axes: [0, 1] } || part.Shape[1] != table.Columns.Count)
        {
            throw new InvalidDataException("for a table of controls, --dataset may choose rows only, as in \"[:100]\".");
        }

        var cells = LoadedArray.Read(table, part)[0];
        long[] shape = [cells.Shape[0], 1];
        var controls = columns.Select((column, c) => column is long own ? cells.Take(1, own)
            : options[c]?.Values is { } values && (values.Length == 1 || values.Length == shape[0])
                ? LoadedArray.Of(values).Along(shape, 0)
            : throw new InvalidDataException(options[c] is null
                ? $"no column is named {model.Controls[c].Name}. Give it with --control; the table has: {table.Columns}."
                : $"--control {model.Controls[c].Name} has {options[c]!.Values!.Length} values, but the table {shape[0]} rows."));
        return [.. controls, .. Results(table, model, [.. columns.OfType<long>()], notes)
            .Select(column => cells.Take(1, column))];
    }

    private static List<long> Results(TableFile table, Model model, long[] controls, List<string> notes)
    {
        string Name(long column) => table.Columns[(int)column].Name;
        var left = table.Chosen ?? [.. Enumerable.Range(0, table.Columns.Count).Select(column => (long)column).Except(controls)];
        if (table.Chosen is null && left.Count > model.Columns.Count)
        {
            var skipped =
                left.FindAll(column => Name(column).Length == 0 || TimeNames.RoleOf(Name(column)) is Role.Time or Role.Shot);
            left.RemoveAll(skipped.Contains);
            notes.AddRange(skipped.Select(column => $"Skipped column {table.Columns[(int)column]}."));
        }

        return left.Count == model.Columns.Count
            ? table.Chosen ?? Quadratures.IFirst(left, Name)
            : throw new InvalidDataException(
                $"a result has {Wording.Count(model.Columns.Count, "column")}, but found {left.Count} beside the controls. "
                + $"Choose with --columns, or give each repeat a line of its own; the table has: {table.Columns}.");
    }
}
