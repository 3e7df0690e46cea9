using System.CommandLine;
using System.Text.Json.Nodes;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Records;
using OnlineSme.Records.Selection;

namespace OnlineSme.Cli.Commands;

internal sealed class InspectCommand : CliCommand
{
    private const int MaxListedColumns = 20;

    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "An NPY, NPZ, HDF5, netCDF, MATLAB or text file. Wildcards work, and - is standard input.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<string?> dataset = RecordArguments.DatasetOption("Default: all.");
    private readonly Option<string?> columns = RecordArguments.ColumnsOption("Default: all.");
    private readonly Option<bool> json = CliOption.Json("Print one JSON object for each array.");

    public InspectCommand() : base("inspect", "List the arrays in a file.") => Takes(files, dataset, columns, json);

    public override string Notes => """
        An array's name is what --dataset takes, and its shape is what --axes describes.
        Types are in NumPy's code: <f4 is a little-endian float of 4 bytes.

        Examples:
          sme inspect run17.h5
          sme inspect run17.h5 --dataset "records[:61,2]"
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var paths = given.GetRequiredValue(files).SelectMany(FilePattern.Expand).ToList();
        foreach (var path in paths)
        {
            var arrays = await Progress.Show(
                terminal, "Reading", _ => RecordFile.Inspect(path, given.GetValue(dataset), given.GetValue(columns)), stop);
            if (paths.Count > 1 && !given.GetValue(json))
            {
                terminal.Print($"{SafeText.Line(path)}:");
            }

            Print(terminal, path, arrays, given.GetValue(json));
        }
    }

    private static void Print(Terminal terminal, string path, IReadOnlyList<ArrayInfo> arrays, bool json)
    {
        if (arrays.Count == 0)
        {
            terminal.Note($"{path} holds no arrays.");
        }
        else if (json)
        {
            foreach (var array in arrays)
            {
                terminal.Print(Json(path, array));
            }
        }
        else
        {
            new TextTable(arrays.Count)
                .Left("name", arrays.Select(array => array.Name))
                .Left("shape", arrays.Select(array => array.ShapeText))
                .Left("type", arrays.Select(array => array.DataType))
                .Left("axes", arrays.Select(array => Wording.AxisNames(array.AxisNames)))
                .Left("columns", arrays.Select(Columns))
                .Left("notes", arrays.Select(Remarks))
                .Print(terminal);
        }
    }

    // Columns without names are worth listing only if they do not simply count from 1.
    private static string Columns(ArrayInfo array) =>
        array.Columns.Index().All(column => column.Item.Name.Length == 0 && column.Item.Number == column.Index + 1)
            ? ""
            : string.Join(", ", array.Columns.Take(MaxListedColumns)) + (array.Columns.Count > MaxListedColumns ? ", ..." : "");

    private static string Remarks(ArrayInfo array) => Words.Spaced([
        array.Unsupported is { } cause ? $"Cannot be read: {cause}" : "",
        array.FortranOrder ? "Column-major." : "",
        .. array.Notes,
    ]);

    private static JsonObject Json(string path, ArrayInfo array) => new()
    {
        ["file"] = path,
        ["name"] = array.Name,
        ["shape"] = JsonLine.Array(array.Shape, length => length),
        ["dtype"] = array.DataType,
        ["fortran_order"] = array.FortranOrder,
        ["axes"] = JsonLine.Array(array.AxisNames, name => name),
        ["columns"] = JsonLine.Array(
            array.Columns, column => new JsonObject { ["number"] = column.Number, ["name"] = column.Name }),
        ["unsupported"] = array.Unsupported,
        ["notes"] = JsonLine.Array(array.Notes, note => note),
    };
}
