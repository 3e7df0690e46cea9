using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace OnlineSme.Architecture.Tests;

/// <summary>The top folders of a project, in order. Code in one may use only its own and those before it.</summary>
/// <remarks>
/// What counts is the file that declares a symbol and not its namespace, because public types keep their namespaces wherever
/// they lie. Comments and using directives do not count.
/// </remarks>
internal sealed class Layers(params string[] order)
{
    /// <summary>Stands for the files that lie in no folder.</summary>
    public const string Root = "root";

    /// <summary>One line for each folder without a place, each place without a folder, and each use of a later layer.</summary>
    public IEnumerable<string> Violations(Compilation project)
    {
        var files = project.SyntaxTrees.Where(file => file.FilePath.Length > 0).ToList();
        var folders = files.Select(FolderOf).ToList();
        return
        [
            .. folders.Except(order).Select(folder => $"{folder} has no place among the layers"),
            .. order.Except(folders).Select(layer => $"{layer} is a layer without files"),
            .. files.Where(file => Place(file) >= 0).SelectMany(file => UsesOfLaterLayers(project, file)).Distinct(),
        ];
    }

    private static string FolderOf(SyntaxTree file) => file.FilePath.Split('/') is [var folder, _, ..] ? folder : Root;

    /// <summary>A partial type lies wherever any of its parts does.</summary>
    private static IEnumerable<SyntaxTree> FilesDeclaring(ISymbol? symbol) =>
        symbol is null or INamespaceSymbol ? [] : symbol.Locations.Select(place => place.SourceTree).OfType<SyntaxTree>();

    private int Place(SyntaxTree file) => Array.IndexOf(order, FolderOf(file));

    private IEnumerable<string> UsesOfLaterLayers(Compilation project, SyntaxTree file)
    {
        var model = project.GetSemanticModel(file);
        return
            from node in file.GetRoot().DescendantNodes(parent => parent is not UsingDirectiveSyntax)
            where node is SimpleNameSyntax or TypeDeclarationSyntax
            let symbol = node is SimpleNameSyntax ? model.GetSymbolInfo(node).Symbol : model.GetDeclaredSymbol(node)
            from declaration in FilesDeclaring(symbol)
            where Place(declaration) > Place(file)
            select $"{file.FilePath} uses {symbol.Name} of {declaration.FilePath}";
    }
}
