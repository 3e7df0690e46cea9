using System.Xml.Linq;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace OnlineSme.Architecture.Tests;

/// <summary>Gives sources to the compiler, so that each name in them can be followed to its declaration.</summary>
internal static class ProjectSources
{
    /// <summary>Source generators do not run here, so the partial methods that they complete have no bodies.</summary>
    private static readonly string[] MissingBodies = ["CS8795", "CS0762"];

    private static readonly string[] ImplicitUsings =
    [
        "System", "System.Collections.Generic", "System.IO", "System.Linq", "System.Net.Http", "System.Threading",
        "System.Threading.Tasks",
    ];

    /// <summary>A project of <c>src</c>. Each file's path is relative to the project.</summary>
    public static Compilation Compile(string project)
    {
        var folder = Path.Combine(Repository.Root, "src", project);
        var files = Directory.GetFiles(folder, "*.cs", SearchOption.AllDirectories)
            .Select(file => (Path.GetRelativePath(folder, file).Replace('\\', '/'), File.ReadAllText(file)));
        var usings = XDocument.Load(Path.Combine(folder, $"{project}.csproj")).Descendants("Using")
            .Select(item => ((bool?)item.Attribute("Static") == true ? "static " : "") + (string?)item.Attribute("Include"));
        return Compile($"OnlineSme.{project}", files, usings);
    }

    /// <summary>Fails if they do not compile, because a name that cannot be resolved would hide a dependency.</summary>
    public static Compilation Compile(string assembly, IEnumerable<(string Path, string Text)> files, IEnumerable<string> usings)
    {
        var globalUsings = string.Concat(ImplicitUsings.Concat(usings).Select(name => $"global using {name};"));
        var trees = files.Append((Path: "", Text: globalUsings))
            .Select(file => CSharpSyntaxTree.ParseText(file.Text, path: file.Path));
        var references = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(file => Path.GetFileNameWithoutExtension(file) != assembly)
            .Select(file => MetadataReference.CreateFromFile(file));
        var compilation = CSharpCompilation.Create(
            assembly, trees, references, new(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
        var errors = compilation.GetDiagnostics()
            .Where(found => found.Severity == DiagnosticSeverity.Error && !MissingBodies.Contains(found.Id))
            .ToList();
        Assert.True(errors.Count == 0, string.Join('\n', errors));
        return compilation;
    }
}
