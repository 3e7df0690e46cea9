using System.CommandLine;
using System.Text.Json.Nodes;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Records;

namespace OnlineSme.Cli.Commands;

internal sealed class InspectCommand : CliCommand
{
    private readonly Argument<string> file = new("FILE") { Description = "An NPY, NPZ, HDF5 or text file; - is standard input." };
    private readonly Option<bool> json = CliOption.Json("Print one JSON object for each array.");

    public InspectCommand() : base("inspect", "List the arrays in a file.") => Takes(file, json);

    public override string Notes => """
        An array's name is what --dataset takes, and its shape is what --axes describes.
        Types are in NumPy's code: <f4 is a little-endian float of 4 bytes.

        Example:
          sme inspect run17.h5
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var path = given.GetRequiredValue(file);
        var arrays = await Progress.Show(terminal, "Reading", _ => RecordFile.Inspect(path), stop);
        if (arrays.Count == 0)
        {
            terminal.Note($"{path} holds no arrays.");
        }
        else if (given.GetValue(json))
        {
            foreach (var array in arrays)
            {
                terminal.Print(Json(array));
            }
        }
        else
        {
            new TextTable(arrays.Count)
                .Left("name", arrays.Select(array => array.Name))
                .Left("shape", arrays.Select(array => array.ShapeText))
                .Left("type", arrays.Select(array => array.DataType))
                .Left("notes", arrays.Select(Remarks))
                .Print(terminal);
        }
    }

    private static string Remarks(ArrayInfo array) => Words.Spaced([
        array.Unsupported is { } cause ? $"Cannot be read: {cause}" : "",
        array.FortranOrder ? "Column-major." : "",
        .. array.Notes,
    ]);

    private static JsonObject Json(ArrayInfo array) => new()
    {
        ["name"] = array.Name,
        ["shape"] = JsonLine.Array(array.Shape, length => length),
        ["dtype"] = array.DataType,
        ["fortran_order"] = array.FortranOrder,
        ["unsupported"] = array.Unsupported,
        ["notes"] = JsonLine.Array(array.Notes, note => note),
    };
}
