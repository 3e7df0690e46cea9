using OnlineSme.Models;
using OnlineSme.Records.Selection;

namespace OnlineSme.Records.Sweeps;

/// <summary>A sweep as an array whose axes hold controls, shots, and I and Q.</summary>
internal sealed class SweepArrays(RecordFile file, Model model, ControlOption?[] options, List<string> notes)
{
    private const string Shot = "shot", Quadrature = "iq";

    /// <summary>The controls, and then the result's columns, all in one shape.</summary>
    public LoadedArray[] Read(string? dataset, string? axes)
    {
        var parts = Choose(dataset);
        var data = parts[0];
        var results = parts.SelectMany(part => LoadedArray.Read(file, part)).ToArray();
        if (!parts.TrueForAll(part => part.Shape.SequenceEqual(data.Shape)))
        {
            throw new InvalidDataException($"the arrays differ in their shapes:{DatasetNames.List(parts)}");
        }

        var names = axes is null ? [.. data.AxisNames.Select(Meaning)] : Parse(axes, data);
        var sources = model.Controls.Select((control, c) => Source(control, options[c], data, names)).ToArray();
        if (sources.Length > 0 && sources.All(source => source is null) && axes is null && Unpack(results) is { } unpacked)
        {
            return unpacked;
        }

        results = Split(results, data, names, [.. sources.OfType<LoadedArray>()]);
        return [.. sources.Select((source, c) => Place(model.Controls[c].Name, source, data, results[0], names)), .. results];
    }

    private string? Meaning(string? name) => model.Controls.Any(control => control.Name == name) ? name
        : name?.ToLowerInvariant() switch
        {
            "shot" or "shots" => Shot,
            "iq" or "quadrature" or "column" or "columns" => Quadrature,
            _ => null,
        };

    private string?[] Parse(string axes, ArrayPart data)
    {
        var known = string.Join(", ", [.. model.Controls.Select(control => control.Name), Shot, Quadrature]);
        var given = Array.ConvertAll(axes.Split(',', StringSplitOptions.TrimEntries), name => Meaning(name)
            ?? throw new InvalidDataException($"for a [readout], --axes takes {known}; not {Wording.Quote(name)}."));
        if (given.Where(name => name != Shot).CountBy(name => name).Any(count => count.Value > 1))
        {
            throw new InvalidDataException($"--axes {Wording.Quote(axes)} names an axis twice; only shot may repeat.");
        }

        var places = given.Length == data.Shape.Length ? [.. Enumerable.Range(0, given.Length)] : data.LongAxes;
        return places.Length == given.Length
            ? [.. data.Shape.Select((_, axis) => Array.IndexOf(places, axis) is var i and >= 0 ? given[i] : null)]
            : throw new InvalidDataException(
                $"--axes names {given.Length} axes, but {data.Subject} is {Wording.Shape(data.Shape)}.");
    }

    private List<ArrayPart> Choose(string? dataset)
    {
        var (parts, isGroup) = DatasetNames.Resolve(file.Arrays, dataset);
        if (!isGroup || parts.Count == 1)
        {
            return parts;
        }

        var coordinates = file.Arrays.SelectMany(array => array.Coordinates).ToHashSet();
        var wanted = model.Controls.SelectMany((control, c) => new[] { control.Name, options[c]?.Name }).ToHashSet();
        var left = parts.FindAll(part => part.LongAxes.Length > 0 && !coordinates.Contains(part.Name)
            && !wanted.Contains(part.Name) && !wanted.Contains(Path.GetFileName(part.Name)));
        if (model.Columns.Count == 2 && left.Count == 2 && Quadratures.Pairs(left, part => part.Name).Any())
        {
            left = Quadratures.IFirst(left, part => part.Name);
        }
        else if (left.Count != 1)
        {
            throw new InvalidDataException(
                $"say with --dataset which array holds the results. The file holds:{DatasetNames.List(parts)}");
        }

        notes.Add($"Read the results from {string.Join(" and ", left.Select(part => $"\"{part.Name}\""))}.");
        return left;
    }

    // The option's values or array; or else the coordinate of the control's axis, or an array of its name, the nearest first.
    private LoadedArray? Source(Control control, ControlOption? option, ArrayPart data, string?[] names)
    {
        if (option?.Values is { } values)
        {
            return LoadedArray.Of(values);
        }

        var axis = option is null ? Array.IndexOf(names, control.Name) : -1;
        var whole = axis < 0 ? null : data.Axes[axis];
        var folder = data.Array.Name[..(data.Array.Name.LastIndexOf('/') + 1)];
        string?[] tries =
            [folder + control.Name, control.Name, whole is int i ? data.Array.Coordinates.ElementAtOrDefault(i) : null];
        var name = option?.Name ?? tries.FirstOrDefault(each => file.Arrays.Any(array => array.Name == each));
        if (name is null)
        {
            return null;
        }

        if (file.Arrays is [{ Name: "" }] && !name.Contains('['))
        {
            throw new InvalidDataException(
                $"the file holds one array without a name, so --control {control.Name} needs FROM:TO:COUNT, "
                    + $"not {Wording.Quote(name)}.");
        }

        var found = DatasetNames.Resolve(file.Arrays, name).Parts is [var only]
            ? only
            : throw new InvalidDataException($"--control {control.Name} must name one array.");

        // A part of the results takes the same part of a control that goes with them.
        if (found.Index.Length == 0 && found.Array.Shape.SequenceEqual(data.Array.Shape))
        {
            found = data with { Array = found.Array, Source = found.Source };
        }
        else if (found.Index.Length == 0 && whole is int along && found.Shape.SequenceEqual([data.Array.Shape[along]]))
        {
            found = found.Take(0, data.Picks[along]);
        }

        return LoadedArray.Read(file, found) is [var real]
            ? real
            : throw new InvalidDataException($"{found.Subject} is complex, and cannot be the control {control.Name}.");
    }

    // Rows that hold their controls and then their result, as the archive and sme simulate write them.
    private LoadedArray[]? Unpack(LoadedArray[] arrays)
    {
        var width = model.Controls.Count + model.Columns.Count;
        if (arrays is not [{ Shape: [_, _] or [_, _, 1] or [_, 1, _] } rows] || rows.Shape[1..].Max() != width)
        {
            return null;
        }

        notes.Add($"Read each row as {string.Join(", ", model.Controls.Select(control => control.Name).Concat(model.Columns))}.");
        return [.. Enumerable.Range(0, width).Select(column => rows.Take(Array.LastIndexOf(rows.Shape, width), column))];
    }

    private LoadedArray[] Split(LoadedArray[] results, ArrayPart data, string?[] names, LoadedArray[] sources)
    {
        if (results.Length == model.Columns.Count && !names.Where((_, axis) => data.Shape[axis] > 1).Contains(Quadrature))
        {
            return results;
        }

        int[] pairs = names.Contains(Quadrature) ? [Array.IndexOf(names, Quadrature)]
            : [.. data.LongAxes.Where(axis => data.Shape[axis] == 2 && names[axis] is null)];
        var mayBeControl = !names.Contains(Quadrature) && sources.Any(source => source.Shape is [2]);
        if (results is [var real] && model.Columns.Count == 2 && pairs is [var pair] && data.Shape[pair] == 2 && !mayBeControl)
        {
            names[pair] = Quadrature;
            return [real.Take(pair, 0), real.Take(pair, 1)];
        }

        throw new InvalidDataException(model.Columns.Count == 2
            ? $"a heterodyne result has I and Q, which {data.Subject} ({Wording.Shape(data.Shape)}) does not show. "
                + "Give complex numbers, two arrays with --dataset I,Q, or an axis of length 2 with --axes, as in shot,iq."
            : $"a homodyne result is one real number, but {data.Subject} gives more. "
                + "Set detection = \"heterodyne\" under [readout], or choose one part with --dataset.");
    }

    private static LoadedArray Place(string name, LoadedArray? source, ArrayPart data, LoadedArray result, string?[] names)
    {
        var (shape, axes) = (result.Shape, result.LongAxes);
        if (source is null)
        {
            throw new InvalidDataException(
                $"nothing gives the control {name}. Add --control {name}=VALUE, {name}=FROM:TO:COUNT or {name}=ARRAY.");
        }

        long[] lengths = [.. source.LongAxes.Select(axis => source.Shape[axis])];
        var named = Array.IndexOf(names, name);
        if (named < 0 && (lengths.Length == 0 || lengths.SequenceEqual(axes.Select(axis => shape[axis]))))
        {
            return source.Along(shape, axes);
        }

        var fitting = named >= 0 ? [named] : Array.FindAll(axes, axis => names[axis] is null);
        fitting = Array.FindAll(fitting, axis => lengths.DefaultIfEmpty(1).SequenceEqual([shape[axis]]));
        return fitting is [var only] ? source.Along(shape, only)
            : lengths.Length > 1 && lengths.SequenceEqual(axes.Select(axis => shape[axis])) ? source.Along(shape, axes)
            : throw new InvalidDataException(fitting.Length > 1
                ? $"several axes of {data.Subject} ({Wording.Shape(data.Shape)}) have the length of {name}. "
                    + "Name them with --axes."
                : $"the control {name} has {Wording.Shape(lengths.DefaultIfEmpty(1).ToArray())} values, which fits "
                    + (named >= 0 ? "not its axis" : "no axis") + $" of {data.Subject} ({Wording.Shape(data.Shape)}).");
    }
}
